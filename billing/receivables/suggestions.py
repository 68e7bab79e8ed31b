"""Whose a waiting payment may be, and what it may be for. Staff decide."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from django.db import transaction

from billing.invoicing.draft_bill import lock_account
from billing.models import Confirmation, Entry
from billing.receivables.allocations import Record, allocate_what_fits, open_amount
from billing.receivables.naming import References
from billing.receivables.open_items import AccountItem
from billing.receivables.payments import assign_payment
from billing.receivables.statements import Statement, statements
from billing.receivables.twins import Twin, twins_of
from billing.rules.references import squeezed
from wholesale.facts.audit import Author
from wholesale.models import Operator, Provider

MOST_SUGGESTIONS = 8


class Suggestion(NamedTuple):
    operator: Operator
    debt: AccountItem | None
    reasons: list[str]

    def __str__(self) -> str:
        debt = f", {self.debt.reference or self.debt.type}" if self.debt else ""
        return f"{self.operator}{debt}"


class Suggestions:
    """For any of a provider's payments, from one reading of these operators' accounts."""

    def __init__(self, provider: Provider, operators: Iterable[Operator]) -> None:
        self._provider, self._operators = provider, operators
        self._references = References(provider)

    @cached_property
    def _accounts(self) -> list[Statement]:
        own = [one for one in self._operators if one.provider_id == self._provider.pk]
        return statements(own, last_day=self._provider.today())

    @cached_property
    def _paid_from(self) -> dict[int, set[str]]:
        """The bank accounts of each operator's payments that stand."""
        standing = self._provider.entries.filter(reversal=None, operator__isnull=False)
        confirmed = Confirmation.objects.filter(payment__in=standing)
        accounts = defaultdict(set)
        for operator, account in (
            *standing.exclude(payer_account="").values_list("operator", "payer_account"),
            *confirmed.exclude(payer_account="").values_list("payment__operator", "payer_account"),
        ):
            accounts[operator].add(account)
        return accounts

    def twins(self, payment: Entry) -> list[Twin]:
        return twins_of(payment, self._references)

    def of(self, payment: Entry) -> list[Suggestion]:
        """The likeliest first: a payer that is known counts for more than an amount that fits."""
        ranked, amount = [], open_amount(payment)
        quoted = {one.operator_id for one in self._references.named(payment.reference)}
        for account in self._accounts:
            if payment.operator_id not in (None, account.operator.pk):
                continue
            known = (
                [] if payment.operator_id else list(self._signs(payment, account.operator, quoted))
            )
            fits = list(_fits(amount, account)) or ([(None, "")] if known else [])
            for debt, why in fits:
                found = Suggestion(account.operator, debt, [*known, why] if why else known)
                ranked.append(((-len(known), not why), found))
        return [found for _, found in sorted(ranked, key=lambda pair: pair[0])][:MOST_SUGGESTIONS]

    def _signs(self, payment: Entry, operator: Operator, quoted: set[int | None]) -> Iterator[str]:
        if payment.payer_account in self._paid_from[operator.pk]:
            yield "It has paid from this bank account before."
        if (name := squeezed(operator.name)) and squeezed(payment.payer).startswith(name):
            yield "The payer has its name."
        if operator.pk in quoted:
            yield "The reference names something of its own."


def _fits(amount: Decimal, account: Statement) -> Iterator[tuple[AccountItem | None, str]]:
    debts = [one for one in account.open_items if one.amount > 0]
    for debt in debts:
        if amount == debt.amount:
            yield debt.item, "The amount is what is open of it."
        elif amount == debt.amount - debt.disputed:
            yield debt.item, "The amount is what is open of it, less what is in dispute."
    sums = {
        "all that is open": debts,
        "all that is past due": [debt for debt in debts if debt.days_late > 0],
    }
    for what, some in sums.items():
        if len(some) > 1 and amount == sum(debt.amount - debt.disputed for debt in some):
            yield None, f"The amount is {what}."
            break


@transaction.atomic
def take_suggestion(
    payment: Entry, operator: Operator, debt: Record | None, *, author: Author
) -> None:
    if payment.operator != operator:
        assign_payment(payment, operator, author=author)
    lock_account(operator)
    payment.refresh_from_db()
    if debt:
        allocate_what_fits(payment, debt, author=author)
