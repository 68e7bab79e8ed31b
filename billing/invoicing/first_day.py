"""Moving an operator's first day billed, once it has been invoiced, corrects those invoices."""

from collections.abc import Iterator
from decimal import Decimal
from itertools import chain
from typing import Any

from django.db.models.signals import pre_save
from django.dispatch import receiver

from billing.ledger.scope import Scope
from billing.models import Bill
from billing.rating.account import rate_account
from billing.rating.lines import rate_lines, service_ranges
from billing.rules.ledger import Posting
from wholesale.models import Operator
from wholesale.values.money import ZERO, display_money
from wholesale.values.questions import question


@receiver(pre_save, sender=Operator)
def _question_a_move(instance: Operator, raw: bool, **_: Any) -> None:
    """The operator's own action cannot ask, as it lies below billing."""
    stored = None if raw else Operator.objects.filter(pk=instance.pk).first()
    if not stored or stored.start == instance.start:
        return
    if last := Bill.objects.last_issued(stored):
        change = _still_to_bill(instance, last) - _still_to_bill(stored, last)
        amount = display_money(abs(change), stored.provider.currency)
        effect = f"will {'refund' if change < 0 else 'charge'} {amount} before tax"
        question(
            f"{stored} has been billed up to {last.month:%Y-%m}. With its first day billed moved"
            f" from {stored.start} to {instance.start}, the next bill"
            f" {effect if change else 'has nothing to correct'} for those months."
        )


def _still_to_bill(operator: Operator, last: Bill) -> Decimal:
    return sum(
        _amounts(Scope(operator=operator, cutoff=last.month, previous=last, thorough=True)), ZERO
    )


def _amounts(scope: Scope) -> Iterator[Decimal]:
    lines = (rate_lines(scope, *ids) for ids in service_ranges(scope.operator.pk))
    for _, services, entry in chain.from_iterable(chain(rate_account(scope), *lines)):
        if isinstance(entry, Posting):
            yield entry.charge.amount * len(services)
