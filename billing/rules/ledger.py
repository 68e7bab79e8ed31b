"""Owed minus billed. Every refund, late order and back-dated price comes down to this."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from billing.rules.charges import Held, Owed, Rated
from pricing.rules.kinds import Kind
from wholesale.money import ZERO
from wholesale.periods import Period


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


class Credit(NamedTuple):
    """What staff decided to give back of a charge. The amount is positive, or 0 once void."""

    id: int
    service: int | None
    key: str
    amount: Decimal
    reason: str


class Posting(NamedTuple):
    """A row for the ledger."""

    charge: Owed
    corrects: Billed | None = None
    credit: int | None = None

    @property
    def service(self) -> int | None:
        return self.charge.service


@dataclass
class _Account:
    """Everything under one key."""

    owed: list[Owed] = field(default_factory=list)
    billed: list[Billed] = field(default_factory=list)
    credits: list[Credit] = field(default_factory=list)
    is_held: bool = False


def settle(
    rated: Iterable[Rated], billed: Iterable[Billed], credits: Iterable[Credit] = ()
) -> Iterator[Posting | Held]:
    """The rows that bring the ledger to what is owed, and what has to wait."""
    accounts: dict[tuple[int | None, str], _Account] = defaultdict(_Account)
    for charge in rated:
        if isinstance(charge, Held):
            accounts[charge.service, charge.key].is_held = True
            yield charge
        else:
            accounts[charge.service, charge.key].owed.append(charge)
    for row in billed:
        accounts[row.service, row.key].billed.append(row)
    for credit in credits:
        accounts[credit.service, credit.key].credits.append(credit)

    for account in accounts.values():
        if account.billed:
            yield from _correct(account)
        else:
            yield from map(Posting, account.owed)


def _total(rows: Iterable[Owed | Billed | Credit]) -> Decimal:
    return sum((row.amount for row in rows), ZERO)


def _correct(account: _Account) -> Iterator[Posting]:
    charges = [row for row in account.billed if row.credit is None]
    first, billed = min(charges, key=lambda row: row.id), _total(charges)
    # A charge that can no longer be worked out is not thereby zero: it stays as it was billed.
    owed = billed if account.is_held and not account.owed else _total(account.owed)
    # What staff have credited is already given back, and no correction gives it back again.
    credited = min(_total(account.credits), billed)
    standing = max(owed, credited) if credited > 0 else owed

    if standing != billed:
        working = {
            "how": "correction",
            "owed": str(owed),
            "billed": str(billed),
            "invoice": first.invoice_name,
            "amount": str(standing - billed),
            "now": [charge.working for charge in account.owed],
        }
        if standing != owed:
            working["credited"] = str(standing - owed)
        like = account.owed[-1] if account.owed else _as_owed(first)
        days = _days_corrected([*map(_as_owed, charges)], account.owed)
        yield Posting(replace(like, period=days, amount=standing - billed, working=working), first)

    room = max(standing, ZERO)
    for credit in sorted(account.credits):
        due = min(credit.amount, room)
        room -= due
        if amount := -due - _total(row for row in account.billed if row.credit == credit.id):
            working = {"how": "credit", "invoice": first.invoice_name, "reason": credit.reason}
            row_ = replace(
                _as_owed(first),
                kind=Kind.MANUAL,
                description=f"Credit: {credit.reason}",
                quantity=Decimal(1),
                unit_price=amount,
                amount=amount,
                working=working | ({"void": True} if amount > 0 else {}),
            )
            yield Posting(row_, first, credit.id)


def _days_corrected(billed: list[Owed], owed: list[Owed]) -> Period:
    """The days added or taken off at one end, where that is all that changed; else the whole."""
    if len(billed) == len(owed) == 1:
        (was,), (now,) = billed, owed
        ends = [sorted(pair) for pair in zip(was.period, now.period, strict=True)]
        moved = [Period(*pair) for pair in ends if pair[0] != pair[1]]
        if len(moved) == 1 and (was.quantity, was.unit_price) == (now.quantity, now.unit_price):
            return moved[0]
    periods = [charge.period for charge in (*billed, *owed)]
    return Period(min(period.start for period in periods), max(period.end for period in periods))


def _as_owed(row: Billed) -> Owed:
    return Owed(
        key=row.key,
        kind=Kind(row.kind),
        item=row.item,
        description=row.description,
        period=Period(row.start, row.end),
        quantity=row.quantity,
        unit_price=row.unit_price,
        amount=row.amount,
        working={},
        anchor=row.anchor,
        order=row.order,
        service=row.service,
    )
