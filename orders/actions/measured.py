"""Decisions and marks that concern measurements."""

from collections.abc import Mapping
from datetime import date

from orders.models import AcceptedMonth, Service, ServicePeriod
from pricing.queries import book_of
from pricing.rules.usage import Percentile
from wholesale.db.bulk import chunked
from wholesale.facts.audit import Author
from wholesale.facts.changes import Marks, changing
from wholesale.models import Operator
from wholesale.values.periods import month_of
from wholesale.values.problems import Problem, Refused, required_reason, unknown


def mark_measured(marks: Marks, changed: Mapping[int, date]) -> None:
    """Tell each operator that has had one of these services from which month to look again."""
    since: dict[int, date] = {}
    for services in chunked(changed):
        periods = ServicePeriod.objects.filter(service__in=services)
        for service, operator, end in periods.values_list("service_id", "operator_id", "end"):
            if end is None or end > changed[service]:
                since[operator] = min(changed[service], since.get(operator, date.max))
    for operator, day in since.items():
        # By its last day, so that this month's samples do not make this month's draft stale.
        marks.account(operator, month_of(day).last_day)


def accept_samples(
    operator: Operator,
    *,
    tariff: str,
    month: date,
    reason: str,
    author: Author,
    circuit: Service | None = None,
) -> AcceptedMonth:
    """Bill a thinly sampled month as it is. Samples that arrive later still correct it."""
    with changing(operator.provider) as marks:
        tariffs = [rule.code for rule in book_of(operator.provider).rules(Percentile)]
        if tariff not in tariffs:
            raise Refused([Problem(unknown("usage tariff", tariff, tariffs), column="tariff")])
        reason = required_reason(reason)
        which = {
            "operator": operator,
            "tariff": tariff,
            "month": month.replace(day=1),
            "service": circuit,
        }
        accepted = AcceptedMonth.objects.filter(**which).first() or AcceptedMonth(**which)
        if author.because(reason).update(accepted, reason=reason):
            marks.account(operator.pk, month_of(month).last_day)
        return accepted


def withdraw_acceptance(accepted: AcceptedMonth, *, author: Author) -> None:
    """The month is held again. Whatever was billed for it stays until its samples arrive."""
    with changing(accepted.operator.provider) as marks:
        marks.account(accepted.operator_id, month_of(accepted.month).last_day)
        author.delete(accepted)
