"""Owed minus billed. Every refund, late order and back-dated price comes down to this."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

from billing.rules.accounts import (
    Billed,
    Credit,
    Given,
    KeyAccount,
    StandIn,
    apply_credits,
    apply_holds,
    open_accounts,
    span,
    total,
)
from billing.rules.charges import Held, Owed, Rated
from pricing.rules.kinds import Kind
from wholesale.money import ZERO
from wholesale.periods import Period


class Posting(NamedTuple):
    """A row for the ledger."""

    charge: Owed
    corrects: Billed | None = None
    credit: int | None = None

    @property
    def service(self) -> int | None:
        return self.charge.service


def settle(
    rated: Iterable[Rated],
    billed: Iterable[Billed],
    credits: Iterable[Credit] = (),
    *,
    stand_in: StandIn | None = None,
    given: Given | None = None,
) -> Iterator[Posting | Held]:
    """The rows that bring the ledger to what is owed, and what has to wait.

    Give `stand_in` for the charges of lines and orders, whose keys change with their items.
    """
    accounts = open_accounts(rated, billed, credits)
    apply_holds(accounts, by_item=stand_in is not None)
    if credits:
        apply_credits(accounts, stand_in, given)
    for account in accounts.values():
        yield from account.holds
        if account.charged:
            yield from _correct(account)
        elif not account.stays_as_billed:
            yield from map(Posting, account.owed)


def as_they_will_stand(rated: Iterable[Rated], billed: Iterable[Billed]) -> list[Owed]:
    """A line's charges once they are settled: as they are owed or, if held, as they were billed."""
    accounts = open_accounts(rated, billed)
    apply_holds(accounts, by_item=True)
    return [charge for account in accounts.values() for charge in account.standing]


def left_to_credit(
    key: tuple[int | None, str],
    billed: Iterable[Billed],
    credits: Iterable[Credit],
    *,
    stand_in: StandIn | None = None,
    given: Given | None = None,
) -> Decimal:
    """Of what stands billed under a service's key, after its credits, discounts and rebates."""
    accounts = open_accounts((), billed, credits)
    for account in accounts.values():
        account.stays_as_billed = True
    return apply_credits(accounts, stand_in, given)(accounts[key]) if key in accounts else ZERO


def _correct(account: KeyAccount) -> Iterator[Posting]:
    billed = total(account.charged)
    owed = billed if account.stays_as_billed else total(account.owed)
    if difference := owed + account.kept - billed:
        first = account.first
        working = {
            "how": "correction",
            "owed": str(owed),
            "billed": str(billed),
            "invoice": first.invoice_name,
            "amount": str(difference),
            "now": [charge.working for charge in account.owed],
        }
        if account.kept:
            working["credited"] = str(account.kept)
        like = account.owed[-1] if account.owed else first.as_owed()
        days = _days_corrected([row.as_owed() for row in account.charged], account.owed)
        yield Posting(replace(like, period=days, amount=difference, working=working), first)

    for credit in sorted(account.credits, key=lambda credit: credit.id):
        posted = total(row for row in account.credited if row.credit == credit.id)
        if amount := -account.due[credit.id] - posted:
            first = account.first
            working = {"how": "credit", "invoice": first.invoice_name, "reason": credit.reason}
            row_ = replace(
                first.as_owed(),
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
    return span(charge.period for charge in (*billed, *owed))
