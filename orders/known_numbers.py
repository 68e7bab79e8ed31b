"""The number by which an operator knows a line. What a later holder renumbers it to is private."""

from datetime import date
from typing import Any

from django.db.models import Case, Exists, F, OuterRef, Q, Subquery, When

from orders.models import Order, Service, ServiceNumber, ServicePeriod
from wholesale.values.periods import LATEST


def known_number(
    operator: int, path: str = "service__", *, on: date = LATEST, revision: int | None = None
) -> Case:
    """For a query whose rows reach a service by `path`: its latest number by that day.

    With `revision`, as the numbers stood then, so that an issued invoice reads as it always did.
    """
    own: dict[str, Any] = {"service": OuterRef("service"), "operator": operator}
    stayed = ServicePeriod.objects.filter(Q(end=None) | Q(end__gt=OuterRef("start")), **own)
    named = Order.objects.filter(number=OuterRef("reference"), **own)
    stood = Q(until=None)
    if revision is not None:
        stood = Q(since__lte=revision) & (stood | Q(until__gt=revision))
    numbers = ServiceNumber.objects.filter(
        stood,
        Q(start=None) | (Q(start__lte=on) & (Exists(stayed) | Exists(named))),
        service=OuterRef(f"{path}pk"),
    )
    # By the id alone, PostgreSQL would walk the whole table backwards for each line.
    latest = Subquery(numbers.order_by("-since", "-pk").values("reference")[:1])
    return Case(When(Q(**{f"{path}numbering__gt": 0}), then=latest), default=F(f"{path}reference"))


def number_known_to(service: Service, operator: int) -> str:
    if not service.numbering:
        return service.reference
    own = Service.objects.filter(pk=service.pk)
    return own.values_list(known_number(operator, ""), flat=True).get()
