"""Pausing an open order."""

from contextlib import suppress
from datetime import date

from orders.actions.save_orders import record_of, save_orders
from orders.models import Order, Service, Suspension
from orders.queries import network_of, service_files
from orders.rules.history import line_ordered, replay, starts_service
from orders.rules.records import SIDE_TYPES, Step
from orders.rules.situation import RuleSituation
from pricing.rules.mechanisms import Suspendable
from pricing.rules.prices import Unpriced
from wholesale.facts.audit import Author
from wholesale.facts.changes import changing
from wholesale.values.periods import DAY
from wholesale.values.problems import Problem, Refused


def suspension_rule(order: Order) -> Suspendable | None:
    """The rule under which an order could be suspended, if it is open and has its date."""
    if (
        order.status != "open"
        or not (order.appointment and order.product)
        or order.type in SIDE_TYPES
    ):
        return None
    network, record = network_of(order.provider), record_of(order)
    (file,) = service_files(Service.objects.filter(pk=order.service_id or 0))
    history = replay(network.book, file.go_live, file.orders).until(order.appointment)
    before = None if starts_service(network.book, record) else history.line_on(order.appointment)
    step = Step(order.appointment, record, before, line_ordered(network.book, record, before))
    situation = RuleSituation.at_step(network, step, history.steps)
    for rule in situation.rules(Suspendable):
        with suppress(Unpriced):
            if rule.applies(situation):
                return rule
    return None


def suspend_order(order: Order, *, start: date, workdays: int, author: Author) -> Suspension:
    with changing(order.provider):
        order = Order.objects.get(pk=order.pk)
        if (rule := suspension_rule(order)) is None or order.appointment is None:
            raise Refused(f"{order} is not an open order, with a date, that can be suspended.")
        if Suspension.objects.filter(order=order).exists():
            raise Refused(f"{order} has been suspended before, and can be only once.")
        if not 0 < workdays <= rule.most_workdays:
            raise Refused(
                [Problem(f"it must be from 1 to {rule.most_workdays}", column="workdays")]
            )
        if order.ordered and start < order.ordered:
            raise Refused([Problem(f"it was not ordered until {order.ordered}", column="from")])
        calendar = order.provider.work_calendar()
        if calendar.workdays_after(start, order.appointment) <= rule.not_within_workdays:
            cause = f"it is within {rule.not_within_workdays} working days of {order.appointment}"
            raise Refused([Problem(cause, column="from")])
        suspension = Suspension(order=order, start=start, appointment_before=order.appointment)
        _set_length(suspension, workdays, author.because("Suspended"))
    return suspension


def resume_order(suspension: Suspension, *, on: date, author: Author) -> None:
    """End it early. The order's date moves only by the working days that were lost."""
    order = suspension.order
    with changing(order.provider):
        lost = order.provider.work_calendar().workdays_after(suspension.start - DAY, on - DAY)
        if order.status != "open" or not 0 <= lost < suspension.workdays or on < suspension.start:
            raise Refused([Problem(f"{order} is not suspended on {on}", column="on")])
        _set_length(suspension, lost, author.because("Resumed"))


def _set_length(suspension: Suspension, workdays: int, author: Author) -> None:
    provider = suspension.order.provider
    author.update(suspension, workdays=workdays)
    moved = provider.work_calendar().add_workdays(suspension.appointment_before, workdays)
    save_orders(provider, [record_of(suspension.order)._replace(appointment=moved)], author=author)
