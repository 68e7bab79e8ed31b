"""What is asked about a month and an invoice date, before the step that cannot be undone."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date

from django.db.models import Max

from billing.models import Bill
from wholesale.models import Operator, Provider
from wholesale.values.periods import DAY, add_months, month_of
from wholesale.values.problems import Problem, Refused
from wholesale.values.questions import question

_MOST_NAMED = 3


def is_ahead(month: date, issued_on: date) -> bool:
    return month > month_of(issued_on).end


def too_far_ahead(month: date, issued_on: date) -> str:
    return (
        f"{month:%Y-%m} is later than next month, {month_of(issued_on).end:%Y-%m}. Issuing it"
        " bills every month up to it, and closes them for good."
    )


def next_cutoff(operator: Operator) -> date:
    """Of the next bill to be issued."""
    last = Bill.objects.last_issued(operator)
    return _month_after(operator, last.month if last else None)


def _month_after(operator: Operator, last: date | None) -> date:
    return add_months(last, 1) if last else month_of(operator.start - DAY).end


def check_issue_dates(
    provider: Provider, month: date, operators: Sequence[Operator], *, on: date, ahead: bool
) -> None:
    issued = Bill.objects.filter(operator__in=operators, status=Bill.Status.ISSUED).order_by()
    last = dict(issued.values_list("operator").annotate(Max("month")))
    waiting = [
        operator
        for operator in operators
        if last.get(operator.pk, date.min) < month and operator.start < month_of(month).end
    ]
    if not waiting:
        return
    if is_ahead(month, on):
        if not ahead:
            cause = f"{too_far_ahead(month, on)} If that is meant, say so with `ahead`."
            raise Refused([Problem(cause)])
        question(too_far_ahead(month, on))

    skipping = defaultdict(list)
    for operator in waiting:
        if (first := _month_after(operator, last.get(operator.pk))) < month:
            skipping[first].append(operator.name)
    for first, names in sorted(skipping.items()):
        before = add_months(month, -1)
        skipped = f"{first:%Y-%m}" + (f" to {before:%Y-%m}" if before > first else "")
        question(
            f"Issuing {month:%Y-%m} skips {skipped} for {_some(names)}. This bill carries all"
            " that was owed meanwhile, and a skipped month can never have its own."
        )

    latest = provider.invoices.issued().order_by("-sequence").first()
    if latest and latest.issued_on and on < latest.issued_on:
        question(
            f"These invoices are dated {on}, which is before the last one: {latest.number} is"
            f" dated {latest.issued_on}."
        )


def _some(names: list[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {more:,} more" if more > 0 else "")
