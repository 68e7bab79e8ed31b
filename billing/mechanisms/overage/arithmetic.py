"""Booked capacity beyond what an operator's lines include, day by day."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from billing.mechanisms.overage.working import OverageAtPrice, OverageWorking
from billing.rules.charges import Held, Owed, Rated, price_working
from orders.rules.situation import RuleSituation
from pricing.rules.accounts import Overage
from pricing.rules.kinds import Kind
from pricing.rules.prices import Price, Unpriced
from wholesale.values.money import plain_fraction, plain_number, round_money
from wholesale.values.periods import Period

# A circuit's bandwidth from each moment, in order.
Bookings = Sequence[tuple[datetime, Decimal]]


class OverageDay(NamedTuple):
    day: date
    peak: Decimal
    included: Decimal


def _after(bookings: Bookings, moment: datetime) -> int:
    return bisect_right(bookings, moment, key=lambda booking: booking[0])


def peak_between(circuits: Iterable[Bookings], start: datetime, end: datetime) -> Decimal:
    """The highest that the sum stands at any moment. Changes at one moment take effect together."""
    changes: dict[datetime, Decimal] = defaultdict(Decimal)
    for bookings in circuits:
        first = _after(bookings, start)
        mbps = bookings[first - 1][1] if first else Decimal(0)
        changes[start] += mbps
        for moment, new in bookings[first : _after(bookings, end)]:
            if moment < end:
                changes[moment] += new - mbps
                mbps = new
    peak = standing = Decimal(0)
    for moment in sorted(changes):
        standing += changes[moment]
        peak = max(peak, standing)
    return peak


def rate_overage(
    rule: Overage, account: RuleSituation, *, month: Period, zone: str, days: Sequence[OverageDay]
) -> Rated | None:
    """Each day is a share of the month, at that day's price. The sum is rounded once."""
    item, key = account.book.items[rule.item], f"{month.start:%Y-%m}/{zone}"
    by_price: dict[Price, Decimal] = defaultdict(Decimal)
    table = []
    for day, peak, included in days:
        over = max(peak - max(included, rule.least_included), Decimal(0))
        table.append((day, plain_number(peak), plain_number(included), plain_number(over)))
        if over:
            try:
                by_price[item.price_on(day, account.selector(item))[0]] += over
            except Unpriced as error:
                return Held(
                    key=key, item=item.code, since=day, reason=str(error), anchor=month.start
                )

    months = item.months or 1
    cost = sum(Fraction(row.amount or 0) * Fraction(mbps) for row, mbps in by_price.items())
    if not (amount := round_money(Fraction(cost) / months / month.days)):
        return None
    share = f"/{months}" if months > 1 else ""
    return Owed(
        key=key,
        kind=Kind.USAGE,
        item=item.code,
        description=f"{item.name}: {zone}" if zone else item.name,
        period=month,
        quantity=Decimal(plain_fraction(Fraction(sum(by_price.values())) / month.days)),
        unit_price=next(iter(by_price)).amount if len(by_price) == months == 1 else None,
        amount=amount,
        anchor=month.start,
        working=OverageWorking(
            rule=rule.name,
            month=f"{month.start:%Y-%m}",
            zone=zone,
            counted_from=f"{rule.counted_from:%H:%M}",
            least=plain_number(rule.least_included),
            days=tuple(table),
            parts=tuple(
                OverageAtPrice(**price_working(item, row), share=share, mbps=plain_number(mbps))
                for row, mbps in by_price.items()
            ),
            of=month.days,
            amount=str(amount),
        ).stored(),
    )
