"""What a book's rules say of an order before it is stored: its notice, refusals and warnings."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import date
from functools import partial

from orders.rules.history import History, Impossible, apply_order, replay, starts_service
from orders.rules.records import SIDE_TYPES, GoLive, OrderRecord, OrderType, Step
from orders.rules.situation import Network, RuleSituation
from pricing.rules.book import Book
from pricing.rules.conditions import fill
from pricing.rules.mechanisms import Caution, Notice, Refusal
from pricing.rules.prices import Unpriced
from wholesale.values.periods import add_months, month_of


def check_form(book: Book, order: OrderRecord) -> None:
    """Raises Impossible where an order is wrong whatever else has happened on its service."""
    if order.void:
        return
    if not order.service and order.type not in SIDE_TYPES:
        raise Impossible("service", f"a {order.type} needs a service")
    if order.type is not OrderType.RENUMBER:
        if order.new_service:
            raise Impossible("new_service", "only a renumber gives a line a new number")
    elif order.new_service in ("", order.service):
        raise Impossible("new_service", "a renumber needs a new number, other than the line's own")
    needs_product = (OrderType.PROVIDE, OrderType.MIGRATE, OrderType.CHARGE)
    if not order.product and order.type in needs_product:
        what = "an item" if order.type is OrderType.CHARGE else "a product"
        raise Impossible("product", f"a {order.type} needs {what}")
    if order.type is OrderType.CHARGE and not (item := book.items[order.product]).is_one_off:
        raise Impossible("product", f"{item.code} is priced per {item.per}, so it is not a one-off")
    if order.ordered and order.completed and order.completed < order.ordered:
        raise Impossible(
            "completed", f"{order.completed} is before it was ordered, {order.ordered}"
        )
    if order.quantity is not None:
        if not 0 < order.quantity <= 1_000_000:
            raise Impossible("quantity", "it must be above 0, and at most 1,000,000")
        if order.type is not OrderType.CHARGE and order.quantity % 1:
            raise Impossible("quantity", f"{order.quantity} is not a whole number")


def replay_afresh(
    network: Network, go_live: GoLive | None, orders: Iterable[OrderRecord]
) -> History:
    """With each effective date worked out from the book and the terms, not read from its order."""
    history = History()
    notice = partial(notice_ends, network, earlier=history.steps)
    return replay(network.book, go_live, orders, notice, history)


def notice_ends(network: Network, cease: Step, earlier: Sequence[Step] = ()) -> date:
    """The first day on which a cease may take effect."""
    situation = RuleSituation.at_step(network, cease, earlier)
    ordered = situation["ordered"]
    assert isinstance(ordered, date)
    ends = []
    for rule in situation.rules(Notice):
        with suppress(Unpriced):  # The date is worked out again when the price arrives.
            if rule.applies(situation):
                ends.append(month_of(add_months(ordered, rule.months)).end)
    return max(ends, default=cease.day)


def refusal(network: Network, step: Step, earlier: Sequence[Step] = ()) -> Impossible | None:
    """The first of the book's reasons to turn a step down."""
    situation = RuleSituation.at_step(network, step, earlier)
    for rule in situation.rules(Refusal):
        try:
            if (step.order or rule.go_live) and rule.applies(situation):
                return Impossible(rule.column, fill(rule.reason, situation))
        except Unpriced:
            continue  # A price that is still to come holds a charge; it refuses no order.
    return None


def cautions(
    network: Network, step: Step, earlier: Sequence[Step] = ()
) -> Iterator[tuple[str, str]]:
    """Each of the book's warnings about a step, with its column."""
    situation = RuleSituation.at_step(network, step, earlier)
    for rule in situation.rules(Caution):
        with suppress(Unpriced):
            if (step.order or rule.go_live) and rule.applies(situation):
                yield rule.column, fill(rule.reason, situation)


def as_if_done(book: Book, order: OrderRecord, history: History) -> Step | None:
    """An open order on its appointment, or else on the day ordered."""
    day = order.appointment or order.ordered
    if day is None:
        return None
    # It may be waiting for another open order, so it is the book that judges it, not the line.
    before = None if starts_service(book, order) else history.line_on(day)
    try:
        return Step(day, order, before, apply_order(book, before, order, day))
    except Impossible:
        return None


def refusal_while_open(network: Network, order: OrderRecord, history: History) -> Impossible | None:
    step = as_if_done(network.book, order, history)
    return refusal(network, step, history.until(step.day).steps) if step else None
