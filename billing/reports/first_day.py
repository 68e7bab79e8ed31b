"""Moving an operator's first day billed, once it has been invoiced, corrects those invoices."""

from datetime import date
from typing import Any

from django.db import transaction
from django.db.models.signals import pre_save
from django.dispatch import receiver

from billing.models import Bill
from billing.reports.back_dating import BilledMonths, Correction
from wholesale.facts.changes import changing
from wholesale.models import Operator
from wholesale.values.money import display_money
from wholesale.values.questions import question


@receiver(pre_save, sender=Operator)
def _question_a_move(instance: Operator, raw: bool, **_: Any) -> None:
    """The operator's own action cannot ask, as it lies below billing."""
    stored = None if raw else Operator.objects.filter(pk=instance.pk).first()
    if (
        not stored
        or stored.start == instance.start
        or not (last := Bill.objects.last_issued(stored))
    ):
        return
    said = (
        f"{stored} has been billed up to {last.month:%Y-%m}. With its first day billed moved from"
        f" {stored.start} to {instance.start}, the next bill"
    )
    found = _tried(stored, instance.start)
    if not (found and found.net):
        question(f"{said} has nothing to refund or charge for those months.")
        return
    amount = "about " * found.is_estimate + display_money(abs(found.net), stored.provider.currency)
    verb = "refund" if found.net < 0 else "charge"
    question(f"{said} will {verb} {amount} before tax for those months.")


def _tried(operator: Operator, start: date) -> Correction | None:
    with changing(operator.provider) as marks:
        billed = BilledMonths([operator], of_any_line=True)
        marks.everything(operator.pk, min(operator.start, start))
        operator.start = start
        found = billed.corrections()
        transaction.set_rollback(True)
    return found[0] if found else None
