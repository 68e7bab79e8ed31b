"""The months in which a charge is earned."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise

from wholesale.values.money import ZERO, round_money
from wholesale.values.periods import Period, add_months, months_in

# By each month's first day. The amounts add up to the charge.
ByMonth = dict[date, Decimal]


def left_after_each_month(amount: Decimal, days: Period, since: date) -> list[Fraction]:
    """Unrounded: what is for later days at the end of `since`'s month, and of each one after."""
    ends = [month.end for month in months_in(Period(since, days.end))][:-1]
    return [Fraction(amount) * (days.end - max(end, days.start)).days / days.days for end in ends]


def by_month(amount: Decimal, first: date, left: Sequence[Fraction]) -> ByMonth:
    """What is left is rounded at each month's end, and a month has the difference."""
    balances = pairwise([amount, *map(round_money, left), ZERO])
    month = first.replace(day=1)
    return {add_months(month, n): was - now for n, (was, now) in enumerate(balances)}


def by_its_days(amount: Decimal, days: Period) -> ByMonth:
    return by_month(amount, days.start, left_after_each_month(amount, days, days.start))
