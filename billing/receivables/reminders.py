"""Reminders of what is overdue: on request, or by the provider's schedule."""

from collections.abc import Iterable
from typing import TypedDict

from django.db import transaction
from django.db.models import QuerySet

from billing.invoicing.draft_bill import lock_account
from billing.models import Delivery, ReminderStep
from billing.receivables.statements import Statement, statements
from wholesale.facts.audit import Author
from wholesale.models import Operator, Provider
from wholesale.values.problems import Problem, Refused

Status = Delivery.Status
MOST_STEPS, LONGEST_WAIT = 12, 730


class Chased(TypedDict):
    """One line of a reminder, as its record keeps it."""

    item: str
    reference: str
    amount: str
    days_late: int


def chased_in(statement: Statement) -> list[Chased]:
    return [
        Chased(
            item="{} {}".format(*one.item.key),
            reference=one.item.reference,
            amount=str(one.overdue),
            days_late=one.days_late,
        )
        for one in statement.open_items
        if one.overdue
    ]


def _reminders(operator: Operator) -> QuerySet[Delivery]:
    return operator.deliveries.filter(invoice=None, dispute=None, statement_to=None)


@transaction.atomic
def remind(operator: Operator) -> Delivery:
    lock_account(operator)
    [statement] = statements([operator], last_day=operator.provider.today())
    if not statement.overdue:
        raise Refused(
            f"{operator} has nothing overdue that is not in dispute or covered by its credit."
        )
    waiting = _reminders(operator).filter(status=Status.WAITING).first()
    return waiting or Delivery.objects.create(operator=operator, chased=chased_in(statement))


@transaction.atomic
def set_reminder_schedule(provider: Provider, days: Iterable[int], *, author: Author) -> None:
    """By days overdue. With none, no reminder goes unless staff ask for it."""
    wanted = set(days)
    if len(wanted) > MOST_STEPS or not all(1 <= day <= LONGEST_WAIT for day in wanted):
        cause = f"give up to {MOST_STEPS} numbers of days, each from 1 to {LONGEST_WAIT}"
        raise Refused([Problem(cause, column="days")])
    stored = {step.days: step for step in provider.reminder_steps.all()}
    for day in stored.keys() - wanted:
        author.delete(stored[day])
    for day in sorted(wanted - stored.keys()):
        author.save(ReminderStep(provider=provider, days=day))


def queue_due_reminders(provider: Provider) -> list[Delivery]:
    """One for each operator with a debt that has reached a step since it was last chased.

    However many steps were missed, as when the schedule is new, one reminder makes up for them.
    """
    if not (steps := list(provider.reminder_steps.values_list("days", flat=True))):
        return []
    operators = provider.operators.select_related("provider")
    queued = []
    for statement in statements(operators, last_day=provider.today()):
        if chased := chased_in(statement):
            with transaction.atomic():
                lock_account(operator := statement.operator)
                if _is_due(operator, chased, steps):
                    reminder = Delivery(operator=operator, is_scheduled=True, chased=chased)
                    reminder.save()
                    queued.append(reminder)
    return queued


def _is_due(operator: Operator, overdue: list[Chased], steps: list[int]) -> bool:
    last: dict[str, int] = {}
    # One that failed counts, or a bad address would be tried for ever. The dashboard shows it.
    for status, chased in _reminders(operator).order_by("pk").values_list("status", "chased"):
        if status == Status.WAITING:
            return False
        last |= {one["item"]: one["days_late"] for one in chased}
    return any(
        last.get(one["item"], 0) < step <= one["days_late"] for one in overdue for step in steps
    )
