"""The ledger's balances: all that is owed, billed and credited under one key.

Two things come between a balance's owed and its billed. A hold leaves it as it was billed, and a
credit has already given some of it back.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from billing.rules.charges import ANY_KEY, Held, Owed, Rated
from pricing.rules.kinds import Kind
from wholesale.values.money import ZERO
from wholesale.values.periods import DAY, Period

# Whether a line or an order may be charged one item in place of another.
StandIn = Callable[[str, str], bool]
# What the discounts and rebates of other sources take off a charge, as a positive amount.
Given = Callable[[Owed], Decimal]


class Billed(NamedTuple):
    """A row that is in the ledger."""

    id: int
    invoice: int
    invoice_name: str
    service: int | None
    order: int | None
    key: str
    anchor: date | None
    kind: str
    item: str
    description: str
    start: date
    end: date
    quantity: Decimal
    unit_price: Decimal | None
    amount: Decimal
    credit: int | None

    def as_owed(self) -> Owed:
        return Owed(
            key=self.key,
            kind=Kind(self.kind),
            item=self.item,
            description=self.description,
            period=Period(self.start, self.end),
            quantity=self.quantity,
            unit_price=self.unit_price,
            amount=self.amount,
            working={},
            anchor=self.anchor,
            order=self.order,
            service=self.service,
        )


class Credit(NamedTuple):
    """What staff decided to give back of a charge. The amount is positive, or 0 once void."""

    id: int
    service: int | None
    key: str
    amount: Decimal
    reason: str
    # Those of the row that was credited.
    days: Period | None = None
    # Whether that row was one of several under its key, as when a price changed in mid-month.
    is_of_one_run: bool = False


def total(rows: Iterable[Owed | Billed | Credit]) -> Decimal:
    return sum((row.amount for row in rows), ZERO)


def span(periods: Iterable[Period]) -> Period:
    starts, ends = zip(*periods, strict=True)
    return Period(min(starts), max(ends))


@dataclass(eq=False)
class KeyBalance:
    owed: list[Owed] = field(default_factory=list)
    holds: list[Held] = field(default_factory=list)
    charged: list[Billed] = field(default_factory=list)
    credited: list[Billed] = field(default_factory=list)
    credits: list[Credit] = field(default_factory=list)
    stays_as_billed: bool = False
    # How much of each credit stands, by its id.
    due: dict[int, Decimal] = field(default_factory=dict)
    # What is no longer owed, and is not refunded because a credit gave it back.
    kept: Decimal = ZERO

    @property
    def first(self) -> Billed:
        return min(self.charged, key=lambda row: row.id)

    @property
    def standing(self) -> list[Owed]:
        """What it is worth, before any credit."""
        if not self.stays_as_billed:
            return self.owed
        if not self.charged:
            return []
        days = span(Period(row.start, row.end) for row in self.charged)
        return [replace(self.first.as_owed(), amount=total(self.charged), period=days)]

    @property
    def sample(self) -> Owed | Held | Billed:
        return (self.owed or self.holds or self.charged)[0]

    @property
    def days(self) -> Period:
        billed = (Period(row.start, row.end) for row in self.charged)
        return span([*(one.period for one in self.owed), *map(_held_days, self.holds), *billed])


KeyBalances = Mapping[tuple[int | None, str], KeyBalance]


def balances_of(
    rated: Iterable[Rated], billed: Iterable[Billed], credits: Iterable[Credit] = ()
) -> KeyBalances:
    balances: dict[tuple[int | None, str], KeyBalance] = defaultdict(KeyBalance)
    for charge in rated:
        if isinstance(charge, Held):
            balances[charge.service, charge.key].holds.append(charge)
        else:
            balances[charge.service, charge.key].owed.append(charge)
    for row in billed:
        balance = balances[row.service, row.key]
        (balance.charged if row.credit is None else balance.credited).append(row)
    for credit in credits:
        # A credit of something older than the rows in hand is not in question.
        if (own := balances.get((credit.service, credit.key))) and own.charged:
            own.credits.append(credit)
    return {key: one for key, one in balances.items() if one.owed or one.holds or one.charged}


def apply_holds(balances: KeyBalances, *, by_item: bool) -> None:
    """A charge that can no longer be worked out is not thereby zero: it stays as it was billed.

    With `by_item`, that goes for the same item under another key, as when its interval changed.
    """
    for balance in balances.values():
        for hold in balance.holds:
            if hold.key == ANY_KEY:
                covered = [one for one in balances.values() if _is_covered(one, hold)]
            else:
                covered = _linked(balance, hold, balances) if by_item else [balance]
            if hold.key == ANY_KEY or any(_was_billed(one, hold) for one in covered):
                for one in covered:
                    one.stays_as_billed = True


def _held_days(hold: Held) -> Period:
    return Period(hold.since, hold.until or hold.since + DAY)


def _is_covered(balance: KeyBalance, hold: Held) -> bool:
    return hold.anchor is None or balance.sample.anchor == hold.anchor


def _was_billed(balance: KeyBalance, hold: Held) -> bool:
    """Days that were held from the first do not stop the others from being corrected."""
    return bool(total(balance.charged)) and (
        hold.until is None
        or any(_held_days(hold).overlap(Period(row.start, row.end)) for row in balance.charged)
    )


def _linked(balance: KeyBalance, hold: Held, balances: KeyBalances) -> list[KeyBalance]:
    alike = [
        other
        for other in balances.values()
        if other is not balance
        and (other.owed or other.holds or total(other.charged))
        and (other.sample.service, other.sample.order) == (hold.service, hold.order)
        and other.sample.item in (hold.items or [hold.item])
    ]
    linked = [balance]
    for known in linked:  # which grows: a quarter links each of its months to the others
        linked += [
            o for o in alike if o not in linked and (hold.order or o.days.overlap(known.days))
        ]
    return linked


def apply_credits(
    balances: KeyBalances, stand_in: StandIn | None = None, given: Given | None = None
) -> Callable[[KeyBalance], Decimal]:
    """Set each credit against its charge, and then against whatever has taken that one's place.

    Gives a function for what is then left to credit of any balance.
    """
    rooms: dict[KeyBalance, Decimal] = {}
    # The same for each run of days under a key.
    runs: dict[tuple[KeyBalance, Period], Decimal] = defaultdict(Decimal)

    def room(balance: KeyBalance) -> Decimal:
        if balance not in rooms:
            rooms[balance] = sum(
                (total(one.standing) for one in _given_back(balance, balances)), ZERO
            )
            for charge in balance.standing:
                worth = charge.amount - (given(charge) if given else ZERO)
                rooms[balance] += worth
                runs[balance, charge.period] += worth
        return max(rooms[balance], ZERO)

    def take(credit: Credit, own: KeyBalance, source: KeyBalance) -> None:
        own.due.setdefault(credit.id, ZERO)
        for days in sorted({charge.period for charge in source.standing}):
            is_other_run = credit.days and not days.overlap(credit.days) and not source.sample.order
            if not (is_other_run and (credit.is_of_one_run or source is not own)):
                rest = credit.amount - own.due[credit.id]
                taken = max(min(rest, room(source), runs[source, days]), ZERO)
                rooms[source] -= taken
                runs[source, days] -= taken
                own.due[credit.id] += taken

    credits = [(credit, one) for one in balances.values() for credit in one.credits]
    credits.sort(key=lambda pair: pair[0].id)
    for credit, own in credits:
        take(credit, own, own)
    for credit, own in credits if stand_in else ():
        for other in _successors(credit, own, balances, stand_in):
            take(credit, own, other)
    for credit, own in credits:
        # What finds no charge first stops a refund. Only the rest of it is taken back.
        refund = total(own.charged) - total(own.standing) - own.kept
        kept = max(min(credit.amount - own.due[credit.id], refund), ZERO)
        own.kept += kept
        own.due[credit.id] += kept
    return room


def _given_back(balance: KeyBalance, balances: KeyBalances) -> list[KeyBalance]:
    """The rebate that a one-off's own rule sets beside it."""
    one = balance.sample
    twin = balances.get((one.service, f"{one.order}/{Kind.REBATE}/{one.item}"))
    return [twin] if twin and twin is not balance else []


def _successors(
    credit: Credit, own: KeyBalance, balances: KeyBalances, stand_in: StandIn | None
) -> list[KeyBalance]:
    was, days = own.first, credit.days or own.days

    def replaces(other: KeyBalance, charge: Owed) -> bool:
        if other is own or (charge.service, charge.order) != (was.service, was.order):
            return False
        if stand_in and stand_in(was.item, charge.item):
            return bool(was.order or charge.period.overlap(days))
        # An amended order may fall under another rule. What was billed beside it is no successor.
        is_newer = not other.charged or other.first.invoice > was.invoice
        return bool(was.order and charge.kind == was.kind and is_newer and not total(own.standing))

    found = [
        (charge.period.start, charge.key, other)
        for other in balances.values()
        for charge in other.standing
        if replaces(other, charge)
    ]
    return [other for *_, other in sorted(found, key=lambda row: row[:2])]
