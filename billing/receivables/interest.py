"""Interest by the day on what is overdue and undisputed. It is simple, and a year is 365 days."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from billing.receivables.open_items import AccountItem, Receivables
from wholesale.values.money import ZERO, plain_number, round_money
from wholesale.values.periods import DAY, LATEST, Period


class Stretch(NamedTuple):
    period: Period
    amount: Decimal
    percent: Decimal | None  # None where no rate has been entered

    def __str__(self) -> str:
        return f"{self.amount} x {plain_number(self.percent or ZERO)}% x {self.period.days}/365"


class Accrual(NamedTuple):
    stretches: list[Stretch]

    @property
    def amount(self) -> Decimal:
        """Rounded once. Days with no rate are left out until they have one."""
        parts = (Fraction(s.amount * (s.percent or 0)) * s.period.days for s in self.stretches)
        return round_money(sum(parts, Fraction(0)) / 36500)

    @property
    def no_rate_from(self) -> date | None:
        return next((s.period.start for s in self.stretches if s.percent is None), None)

    @property
    def most_overdue(self) -> Decimal:
        return max((stretch.amount for stretch in self.stretches), default=ZERO)


def accrue(
    books: Receivables,
    invoice: AccountItem,
    rates: Sequence[tuple[Period, Decimal]],
    *,
    through: date,
    exempt: Decimal = ZERO,
) -> Accrual:
    """Each day after the due date bears interest on what was unpaid as it began.

    What the operator's unallocated credit covers counts as paid. `exempt` is the part of the
    invoice that is itself interest, and is taken to be paid last.
    """
    if (through := min(through, books.settled_on(invoice))) <= invoice.due_on:
        return Accrual([])
    cuts = {day + DAY for day in books.days_of_any_change() if day < LATEST}
    cuts |= {day for period, _ in rates for day in period}
    stretches: list[Stretch] = []
    for days in Period.through(invoice.due_on + DAY, through).split_at(cuts):
        owed = books.unpaid_on(days.start - DAY, invoice.key) - exempt
        if owed > 0:
            percent = next((rate for period, rate in rates if period.includes(days.start)), None)
            last = stretches[-1] if stretches else None
            if last and (last.period.end, last.amount, last.percent) == (days.start, owed, percent):
                days = Period(stretches.pop().period.start, days.end)
            stretches.append(Stretch(days, owed, percent))
    return Accrual(stretches)


def collection_costs(overdue: Decimal, *, percent: Decimal, least: Decimal) -> Decimal:
    return max(round_money(overdue * percent / 100), least) if overdue > 0 else ZERO
