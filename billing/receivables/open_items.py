"""An operator's account at any date: its balance, what is still open, and how old that is."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from wholesale.values.money import ZERO
from wholesale.values.periods import Period

# An invoice's id or an entry's.
ItemKey = tuple[str, int]

AGES = ("not due", "1-30", "31-60", "61-90", "over 90")
UNALLOCATED = "unallocated"


class AccountItem(NamedTuple):
    day: date
    key: ItemKey
    type: str
    reference: str
    amount: Decimal  # negative for a credit
    due_on: date


class Match(NamedTuple):
    credit: ItemKey
    debit: ItemKey
    amount: Decimal
    period: Period


class Withholding(NamedTuple):
    invoice: ItemKey
    amount: Decimal
    period: Period


class OpenItem(NamedTuple):
    item: AccountItem
    amount: Decimal
    disputed: Decimal
    days_late: int

    @property
    def overdue(self) -> Decimal:
        """Only the disputed amount may be withheld."""
        return self.amount - self.disputed if self.days_late > 0 and self.amount > 0 else ZERO

    @property
    def age(self) -> str:
        if self.amount < 0:
            return UNALLOCATED
        return AGES[min(max(self.days_late + 29, 0) // 30, 4)]


@dataclass(frozen=True)
class Receivables:
    items: Sequence[AccountItem]  # by date
    matches: Sequence[Match] = ()
    withholdings: Sequence[Withholding] = ()

    def balance_on(self, day: date) -> Decimal:
        return sum((item.amount for item in self.items if item.day <= day), ZERO)

    def open_on(self, day: date) -> list[OpenItem]:
        """At the end of the day. The amounts add up to the balance."""
        left = {item.key: item.amount for item in self.items if item.day <= day}
        for credit, debit, amount, period in self.matches:
            if period.includes(day):
                left[credit] += amount
                left[debit] -= amount
        disputed: dict[ItemKey, Decimal] = defaultdict(lambda: ZERO)
        for invoice, amount, period in self.withholdings:
            disputed[invoice] += amount if period.includes(day) else 0
        return [
            OpenItem(item, rest, min(disputed[item.key], max(rest, ZERO)), (day - item.due_on).days)
            for item in self.items
            if (rest := left.get(item.key, ZERO))
        ]

    def change_days(self, key: ItemKey) -> set[date]:
        """The days on which what is overdue of one invoice can change."""
        periods = [match.period for match in self.matches if match.debit == key]
        periods += [held.period for held in self.withholdings if held.invoice == key]
        return {day for period in periods for day in period}


def ageing(open_items: Iterable[OpenItem]) -> dict[str, Decimal]:
    """By days past due, with credits that are set against nothing apart."""
    totals = dict.fromkeys((*AGES, UNALLOCATED), ZERO)
    for item in open_items:
        totals[item.age] += item.amount
    return totals
