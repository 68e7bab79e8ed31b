"""Which days a correction of a rental is for. Revenue is deferred and accrued by them."""

from collections.abc import Sequence
from fractions import Fraction

from billing.rules.balances import span
from billing.rules.charges import Owed
from wholesale.values.periods import Period

# A correction is the difference between rounded amounts, so it can be this far from the exact one.
_ROUNDING = Fraction(15, 1000)


def changed_days(billed: Sequence[Owed], owed: Sequence[Owed]) -> Period:
    """From the first day whose amount changed to the last; all of them, if only rounding did."""
    rows = [*billed, *owed]
    whole = span(row.period for row in rows)
    runs = whole.split_at(day for row in rows for day in row.period)
    changed = [days for days in runs if _differ(_on(days, billed), _on(days, owed), days)]
    return span(changed or [whole])


def _on(days: Period, rows: Sequence[Owed]) -> list[Owed]:
    return [row for row in rows if row.period.includes(days.start)]


def _differ(was: list[Owed], now: list[Owed], days: Period) -> bool:
    if len(was) <= 1 and len(now) <= 1:
        return [(c.quantity, c.unit_price) for c in was] != [
            (c.quantity, c.unit_price) for c in now
        ]

    # These days have been corrected before, and only the rows' amounts say to what.
    def worth(rows: list[Owed]) -> Fraction:
        return sum((Fraction(r.amount) * days.days / r.period.days for r in rows), Fraction(0))

    doubt = sum(_ROUNDING * days.days / row.period.days for row in (*was, *now))
    return abs(worth(now) - worth(was)) > doubt
