"""An operator's account at any date: its balance, what is still open, and how old that is."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from wholesale.values.money import ZERO
from wholesale.values.periods import LATEST, Period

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
    # What the operator's unallocated credit would settle of it, the oldest debts going first.
    covered: Decimal = ZERO

    @property
    def unpaid(self) -> Decimal:
        """What is neither in dispute nor covered by credit."""
        return max(self.amount - self.disputed - self.covered, ZERO)

    @property
    def overdue(self) -> Decimal:
        return self.unpaid if self.days_late > 0 else ZERO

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
    _unpaid: dict[date, dict[ItemKey, Decimal]] = field(
        default_factory=dict, init=False, repr=False, compare=False
    )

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
        return _covered(
            OpenItem(item, rest, min(disputed[item.key], max(rest, ZERO)), (day - item.due_on).days)
            for item in self.items
            if (rest := left.get(item.key, ZERO))
        )

    def unpaid_on(self, day: date, key: ItemKey) -> Decimal:
        """Interest asks this of many invoices for the same days, so each day is worked out once."""
        if day not in self._unpaid:
            self._unpaid[day] = {one.item.key: one.unpaid for one in self.open_on(day)}
        return self._unpaid[day].get(key, ZERO)

    def change_days(self, key: ItemKey) -> set[date]:
        """The days on which what is open or disputed of one item can change."""
        periods = [match.period for match in self.matches if key in (match.debit, match.credit)]
        periods += [held.period for held in self.withholdings if held.invoice == key]
        return {day for period in periods for day in period}

    def days_of_any_change(self) -> set[date]:
        """Whatever happens on the account can change what its credit covers."""
        periods = [match.period for match in self.matches]
        periods += [held.period for held in self.withholdings]
        return {item.day for item in self.items} | {day for period in periods for day in period}

    def settled_on(self, item: AccountItem) -> date:
        """From which day nothing of it is open any more. LATEST if something still is."""
        standing = [m for m in self.matches if m.debit == item.key and m.period.end == LATEST]
        if sum(match.amount for match in standing) < item.amount:
            return LATEST
        return max((match.period.start for match in standing), default=item.day)

    def revised(
        self,
        *,
        without: Collection[ItemKey],
        earlier: Mapping[ItemKey, date],
        withheld: Iterable[Withholding],
    ) -> "Receivables":
        """Had some items never been, and had some credits been booked on `earlier` days."""
        booked = {item.key: item.day for item in self.items}
        items = [
            item._replace(day=earlier.get(item.key, item.day))
            for item in self.items
            if item.key not in without
        ]
        matches = []
        for credit, debit, amount, (start, end) in self.matches:
            if credit not in without and debit not in without and start < end:
                if credit in earlier and start == booked[credit]:
                    start = max(earlier[credit], booked[debit])
                matches.append(Match(credit, debit, amount, Period(start, end)))
        items.sort(key=lambda item: item.day)
        return Receivables(items, matches, [*self.withholdings, *withheld])


def _covered(open_items: Iterable[OpenItem]) -> list[OpenItem]:
    found = {one.item.key: one for one in open_items}
    credit = -sum((one.amount for one in found.values() if one.amount < 0), ZERO)
    for one in sorted(found.values(), key=lambda one: one.item.due_on) if credit else ():
        found[one.item.key] = one._replace(covered=(covered := min(credit, one.unpaid)))
        credit -= covered
    return list(found.values())


class Room(NamedTuple):
    """An item's whole amount, and what has been allocated of it on which days."""

    whole: Decimal
    taken: Sequence[tuple[Period, Decimal]]

    def on(self, day: date) -> Decimal:
        return self.whole - sum(amount for period, amount in self.taken if period.includes(day))


def earliest_parts(
    amount: Decimal, since: date, rooms: Sequence[Room]
) -> list[tuple[date, Decimal]]:
    """Split an amount so that each part counts from the first day after which it always fits."""
    turns = {day for room in rooms for period, _ in room.taken for day in period}
    fits = {}
    for day in sorted({since, *(day for day in turns if since < day < LATEST)}, reverse=True):
        amount = fits[day] = min(amount, *(room.on(day) for room in rooms))
    parts, placed = [], ZERO
    for day in sorted(fits):
        if fits[day] > placed:
            parts.append((day, fits[day] - placed))
            placed = fits[day]
    return parts


def ageing(open_items: Iterable[OpenItem]) -> dict[str, Decimal]:
    """By days past due, with credits that are set against nothing apart."""
    totals = dict.fromkeys((*AGES, UNALLOCATED), ZERO)
    for item in open_items:
        totals[item.age] += item.amount
    return totals
