"""A service's life, from its go-live row and its orders."""

import heapq
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import date
from itertools import pairwise

from orders.rules.records import (
    REGRADE_TYPES,
    SIDE_TYPES,
    GoLive,
    Line,
    OrderRecord,
    OrderType,
    Spell,
    Step,
    as_facts,
)
from pricing.rules.book import Book
from pricing.rules.declarations import PRICE_PLAN
from wholesale.values.periods import LATEST, Period

# When a cease that was due on a day really takes effect.
NoticeRule = Callable[[Step], date]


class Impossible(Exception):
    def __init__(self, column: str, cause: str) -> None:
        super().__init__(cause)
        self.column, self.cause = column, cause


@dataclass
class History:
    steps: list[Step] = field(default_factory=list)
    # What could not happen, and was left out. The order is None for the go-live row.
    conflicts: list[tuple[OrderRecord | None, Impossible]] = field(default_factory=list)

    def until(self, cutoff: date) -> "History":
        """As a bill sees it: later orders do not exist yet."""
        return History([step for step in self.steps if step.day <= cutoff])

    def line_on(self, day: date) -> Line | None:
        return next((step.after for step in reversed(self.steps) if step.day <= day), None)

    def spells(self) -> list[Spell]:
        spells: list[Spell] = []
        ends = [step.day for step in self.steps] + [LATEST]
        for step, (start, end) in zip(self.steps, pairwise(ends), strict=True):
            if step.after is None or start == end:
                continue
            if spells and spells[-1].line == step.after and spells[-1].period.end == start:
                start = spells.pop().period.start
            spells.append(Spell(step.after, Period(start, end)))
        return spells


def due_day(order: OrderRecord) -> date | None:
    """The effective date, before any notice. An open or void order has none."""
    if order.void or order.completed is None:
        return None
    if order.type in (OrderType.CANCEL, OrderType.RESCHEDULE):
        return order.completed
    return max(order.completed, order.appointment or order.completed)


def replay(
    book: Book,
    go_live: GoLive | None,
    orders: Iterable[OrderRecord],
    notice: NoticeRule | None = None,
    into: History | None = None,
) -> History:
    """Apply the orders by effective date, then in the order loaded.

    With `notice` the dates are worked out afresh; without it, those on the orders are used.
    A notice that asks about earlier orders can watch them arrive in `into`.
    """
    waiting: list[tuple[date, int, OrderRecord | None]] = [
        (day, order.id, order)
        for order in orders
        if (day := due_day(order) if notice else order.effective)
    ]
    if go_live:
        waiting.append((go_live.since, -1, None))
    heapq.heapify(waiting)

    history, line = into or History(), None
    while waiting:
        day, position, order = heapq.heappop(waiting)
        try:
            if order:
                step = Step(day, order, line, apply_order(book, line, order, day))
            elif line:
                raise Impossible("since", f"an order had already put it in service by {day}")
            else:
                step = Step(day, None, None, go_live and go_live.line)
        except Impossible as conflict:
            history.conflicts.append((order, conflict))
            continue
        if notice and order and order.type is OrderType.CEASE and (later := notice(step)) > day:
            heapq.heappush(waiting, (later, position, order))
            continue
        history.steps.append(step)
        line = step.after
    return history


def starts_service(book: Book, order: OrderRecord) -> bool:
    return order.type is OrderType.PROVIDE or (
        order.type is OrderType.MIGRATE
        and any(book.facts[name].starts_service for name, _ in order.facts if name in book.facts)
    )


def apply_order(book: Book, line: Line | None, order: OrderRecord, day: date) -> Line | None:
    if order.type in SIDE_TYPES:
        return line
    if starts_service(book, order):
        if line:
            raise Impossible("service", f"{order.service} is already in service on {day}")
        return line_ordered(book, order, None)
    if line is None:
        raise Impossible("service", f"{order.service} is not in service on {day}")
    if order.type is OrderType.TRANSFER:
        if line.operator == order.operator:
            raise Impossible("operator", f"this operator already has {order.service} on {day}")
    elif line.operator != order.operator:
        raise Impossible("operator", f"{order.service} belongs to another operator on {day}")
    if order.type is not OrderType.CEASE:
        return line_ordered(book, order, line)
    if order.quantity not in (None, line.quantity):
        raise Impossible("quantity", f"a cease ends all {line.quantity} of {order.service}")
    return None


def line_ordered(book: Book, order: OrderRecord, line: Line | None) -> Line:
    """What the order asks for, with whatever it leaves out carried over from the line."""
    was = line or Line(order.operator, "")
    product, facts = order.product or was.product, dict(was.facts)
    if PRICE_PLAN.name in facts and not _keeps_price_plan(book, order, was.product, product):
        del facts[PRICE_PLAN.name]
    facts |= {n: v for n, v in order.facts if n in book.facts and book.facts[n].of == "service"}
    if order.granted_plan:
        facts[PRICE_PLAN.name] = order.granted_plan
    return Line(order.operator, product, int(order.quantity or was.quantity), as_facts(facts))


def _keeps_price_plan(book: Book, order: OrderRecord, old: str, new: str) -> bool:
    """Only a regrade inside the set does. Once it is lost, it is lost for good."""
    return order.type in REGRADE_TYPES and book.products[old].own_set == book.products[new].own_set
