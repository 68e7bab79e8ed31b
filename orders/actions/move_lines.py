"""Giving all of an operator's lines to another, as in a merger, and closing its account."""

from collections import Counter
from datetime import date
from typing import NamedTuple

from django.db.models import Q

from orders.actions.save_orders import save_orders
from orders.models import ClosedAccount, ServiceNumber
from orders.queries import order_records
from orders.rules.records import OrderRecord, OrderType
from wholesale.facts.audit import Author
from wholesale.facts.changes import changing
from wholesale.models import Operator
from wholesale.models.base import in_force_on
from wholesale.values.problems import Problem, Refused
from wholesale.values.questions import question


class Moved(NamedTuple):
    lines: Counter[str]  # by their products' names
    # Of the open and later orders, which are now the gaining operator's.
    orders: list[str]
    # With which the reference of each novate begins.
    prefix: str


def check_merger(source: Operator, target: Operator) -> None:
    if source == target or source.provider_id != target.provider_id:
        raise _refusal(f"choose another operator of {source.provider}")
    if ClosedAccount.objects.filter(operator=target).exists():
        raise _refusal(f"the account of {target} is closed")


def move_lines(source: Operator, target: Operator, *, day: date, author: Author) -> Moved:
    """Novate every line that `source` has on the day. All of them, or none."""
    provider = source.provider
    with changing(provider) as marks:
        check_merger(source, target)
        if target.start > day:
            question(f"{target} is billed only from {target.start}, so earlier days go unbilled.")
        later = Q(completed=None) | Q(completed__gt=day)
        later |= Q(appointment__gt=day, effective__gt=day)
        handed_over = [
            order._replace(operator=target.pk)
            for _, order in order_records(source.orders.filter(later, void=False))
        ]
        # An order that is sent under a known reference amends it, so these must be unused.
        prefix = f"MOVE-{marks.revision}-"
        while provider.orders.filter(reference__startswith=prefix).exists():
            prefix += "0-"
        lines = _lines_on(source, day)
        novations = [
            OrderRecord(f"{prefix}{n}", target.pk, OrderType.NOVATE, number, completed=day)
            for n, (number, _) in enumerate(lines, 1)
        ]
        author = author.because(f"Lines moved from {source}")
        save_orders(provider, [*handed_over, *novations], author=author)
    products = Counter(product for _, product in lines)
    return Moved(products, sorted(order.reference for order in handed_over), prefix)


def _lines_on(operator: Operator, day: date) -> list[tuple[str, str]]:
    """Each one's number on the day, and its product's name."""
    numbers = ServiceNumber.objects.standing(operator.provider).exclude(start__gt=day)
    then = dict(numbers.order_by("pk").values_list("service_id", "reference"))
    periods = operator.periods.filter(in_force_on(day)).order_by("service_id")
    rows = periods.values_list("service_id", "service__reference", "product__name")
    return [(then.get(service, reference), product) for service, reference, product in rows]


def close_account(operator: Operator, *, successor: Operator, day: date, author: Author) -> None:
    """From that day it can have no line or order, and its monthly account charges stop."""
    with changing(operator.provider) as marks:
        check_merger(operator, successor)
        if ClosedAccount.objects.filter(operator=operator).exists():
            raise Refused(f"The account of {operator} is closed already.")
        if left := operator.periods.filter(Q(end=None) | Q(end__gt=day)).first():
            raise Refused(f"{operator} cannot be closed, as it has {left.service} after {day}.")
        author.save(ClosedAccount(operator=operator, day=day, successor=successor))
        marks.account(operator.pk, day)


def reopen_account(operator: Operator, *, author: Author) -> None:
    """As if it had never been closed. Its lines stay where they are."""
    with changing(operator.provider) as marks:
        for closure in ClosedAccount.objects.filter(operator=operator):
            marks.account(operator.pk, closure.day)
            author.delete(closure)


def _refusal(cause: str) -> Refused:
    return Refused([Problem(cause, column="target")])
