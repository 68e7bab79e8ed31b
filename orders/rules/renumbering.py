"""Which line each order is on, where numbers pass from one line to another."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from orders.rules.history import due_day, in_sequence
from orders.rules.records import OrderRecord, OrderType
from wholesale.values.periods import LATEST


class Number(NamedTuple):
    """A line's time under one reference. It has had its first for as long as anyone knows."""

    reference: str
    start: date | None = None
    end: date | None = None


@dataclass(eq=False)
class NumberedLine:
    """If its last number has an end, another line took it, and this one must be over by then."""

    numbers: list[Number]
    orders: list[OrderRecord] = field(default_factory=list)
    is_go_live: bool = False

    def give_up_number(self, day: date) -> None:
        self.numbers[-1] = self.numbers[-1]._replace(end=day)


def follow_numbers(go_live: Collection[str], orders: Collection[OrderRecord]) -> list[NumberedLine]:
    """Give it every order under these references, and those of them that have a go-live row."""
    related = _related(orders)
    groups: dict[str, _Exchange] = defaultdict(_Exchange)
    for reference in sorted(go_live):
        groups[related.get(reference, reference)].holder(reference).is_go_live = True
    by_day: dict[tuple[date, str], list[OrderRecord]] = defaultdict(list)
    for order in orders:
        if day := due_day(order):
            by_day[day, related.get(order.service, order.service)].append(order)
    for (day, group), due in sorted(by_day.items()):
        for order in in_sequence(due, day):
            groups[group].apply(order, day)
    for order in sorted(orders, key=lambda order: order.id):
        if not due_day(order):
            groups[related.get(order.service, order.service)].file(order)
    return [line for exchange in groups.values() for line in exchange.lines]


def _related(orders: Iterable[OrderRecord]) -> dict[str, str]:
    """For each reference that a renumber names, one that stands for all that are linked to it."""
    linked: dict[str, set[str]] = {}
    for order in orders:
        if order.type is OrderType.RENUMBER and due_day(order):
            pair = (linked.setdefault(one, {one}) for one in (order.service, order.new_service))
            few, many = sorted(pair, key=len)
            many |= few
            linked |= dict.fromkeys(few, many)
    firsts = {id(group): next(iter(group)) for group in linked.values()}
    return {reference: firsts[id(group)] for reference, group in linked.items()}


class _Exchange:
    """Some references, and the lines that have had them."""

    def __init__(self) -> None:
        self.lines: list[NumberedLine] = []
        self._holders: dict[str, NumberedLine] = {}

    def holder(self, reference: str) -> NumberedLine:
        """A free number starts a line of its own."""
        if reference not in self._holders:
            self.lines.append(NumberedLine([Number(reference)]))
            self._holders[reference] = self.lines[-1]
        return self._holders[reference]

    def apply(self, order: OrderRecord, day: date) -> None:
        line = self.holder(order.service)
        line.orders.append(order)
        if order.type is OrderType.RENUMBER:
            for reference in order.service, order.new_service:
                if was := self._holders.pop(reference, None):
                    was.give_up_number(day)
            line.numbers.append(Number(order.new_service, day))
            self._holders[order.new_service] = line

    def file(self, order: OrderRecord) -> None:
        """An open or void order bills nothing, so it goes with the line most likely meant."""
        day = order.completed or order.ordered or LATEST
        had = [
            (number.end or date.max, line)
            for line in self.lines
            for number in line.numbers
            if number.reference == order.service
        ]
        had.sort(key=lambda held: held[0])
        line = next((line for end, line in had if end > day), None)
        if line is None and had and order.type is not OrderType.PROVIDE:
            line = had[-1][1]
        (line or self.holder(order.service)).orders.append(order)
