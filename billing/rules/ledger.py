"""Owed minus billed. Every refund, late order and back-dated price comes down to this."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from billing.rules.balances import (
    Billed,
    Credit,
    Given,
    KeyBalance,
    KeyBalances,
    StandIn,
    apply_credits,
    apply_holds,
    balances_of,
    span,
    total,
)
from billing.rules.changed_days import changed_days
from billing.rules.charges import Held, Owed, Rated, discounted_key
from billing.rules.working import CorrectionWorking, CreditWorking
from pricing.rules.kinds import Kind
from wholesale.values.money import ZERO, round_money
from wholesale.values.periods import Period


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
    balances = balances_of(rated, billed, credits)
    apply_holds(balances, by_item=stand_in is not None)
    discounts = _discounts(balances) if stand_in else []
    for discount, rental in discounts:
        discount.stays_as_billed = rental.stays_as_billed
    if credits:
        apply_credits(balances, stand_in, _with_discounts(given, discounts))
    for balance in balances.values():
        yield from balance.holds
        if balance.charged:
            yield from _correct(balance)
        elif not balance.stays_as_billed:
            yield from map(Posting, balance.owed)


def _discounts(balances: KeyBalances) -> list[tuple[KeyBalance, KeyBalance]]:
    """Each of a line's own, with the rental that it is off."""
    return [
        (balance, balances[service, off])
        for (service, key), balance in balances.items()
        if (off := discounted_key(key)) and (service, off) in balances
    ]


def _with_discounts(given: Given | None, discounts: list[tuple[KeyBalance, KeyBalance]]) -> Given:
    def all_given(charge: Owed) -> Decimal:
        standing = (one for discount, _ in discounts for one in discount.standing)
        return taken_off(charge, standing) + (given(charge) if given else ZERO)

    return all_given


def taken_off(rental: Owed, others: Iterable[Owed]) -> Decimal:
    """What a line's own discounts, among its other charges, take off a rental's days."""
    shares = (
        Fraction(one.amount) * days.days / one.period.days
        for one in others
        if discounted_key(one.key) == rental.key and (days := one.period.overlap(rental.period))
    )
    return -round_money(sum(shares, Fraction(0)))


def as_they_will_stand(rated: Iterable[Rated], billed: Iterable[Billed]) -> list[Owed]:
    """A line's charges once they are settled: as they are owed or, if held, as they were billed."""
    balances = balances_of(rated, billed)
    apply_holds(balances, by_item=True)
    return [charge for balance in balances.values() for charge in balance.standing]


def left_to_credit(
    key: tuple[int | None, str],
    billed: Iterable[Billed],
    credits: Iterable[Credit],
    *,
    stand_in: StandIn | None = None,
    given: Given | None = None,
) -> Decimal:
    """Of what stands billed under a service's key, after its credits, discounts and rebates."""
    balances = balances_of((), billed, credits)
    for balance in balances.values():
        balance.stays_as_billed = True
    given = _with_discounts(given, _discounts(balances))
    return apply_credits(balances, stand_in, given)(balances[key]) if key in balances else ZERO


def _correct(balance: KeyBalance) -> Iterator[Posting]:
    billed = total(balance.charged)
    owed = billed if balance.stays_as_billed else total(balance.owed)
    if difference := owed + balance.kept - billed:
        first = balance.first
        working = CorrectionWorking(
            owed=str(owed),
            billed=str(billed),
            invoice=first.invoice_name,
            amount=str(difference),
            now=(),
            credited=str(balance.kept) if balance.kept else "",
        ).stored()
        # They are in their stored form already.
        working["now"] = [charge.working for charge in balance.owed]
        like = balance.owed[-1] if balance.owed else first.as_owed()
        days = _days_corrected([row.as_owed() for row in balance.charged], balance.owed)
        yield Posting(replace(like, period=days, amount=difference, working=working), first)

    for credit in sorted(balance.credits, key=lambda credit: credit.id):
        posted = total(row for row in balance.credited if row.credit == credit.id)
        if amount := -balance.due[credit.id] - posted:
            first = balance.first
            why = CreditWorking(invoice=first.invoice_name, reason=credit.reason, void=amount > 0)
            row_ = replace(
                first.as_owed(),
                kind=Kind.MANUAL,
                period=credit.days or Period(first.start, first.end),
                description=f"Credit of {first.description}: {credit.reason}",
                quantity=Decimal(1),
                unit_price=amount,
                amount=amount,
                working=why.stored(),
            )
            yield Posting(row_, first, credit.id)


def _days_corrected(billed: list[Owed], owed: list[Owed]) -> Period:
    """A rental's, and those of a line's discount on one, are those whose amount changed.

    Another's are those added or taken off at one end, if that is all that changed; else the whole.
    """
    if billed[0].kind is Kind.RENTAL or discounted_key(billed[0].key):
        return changed_days(billed, owed)
    if len(billed) == len(owed) == 1:
        (was,), (now,) = billed, owed
        ends = [sorted(pair) for pair in zip(was.period, now.period, strict=True)]
        moved = [Period(*pair) for pair in ends if pair[0] != pair[1]]
        if len(moved) == 1 and (was.quantity, was.unit_price) == (now.quantity, now.unit_price):
            return moved[0]
    return span(charge.period for charge in (*billed, *owed))
