"""Bringing services' periods into line with their orders, and judging what has changed."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from functools import partial

from orders.models import Order, Service, ServicePeriod
from orders.queries import ServiceFile, facts_text, network_of, service_files, stored_spells
from orders.requests import requests_of
from orders.rules.acceptance import notice_ends, refusal, refusal_while_open
from orders.rules.history import History, Impossible, replay
from orders.rules.records import OrderRecord, Spell, Step
from orders.rules.requests import too_many
from pricing.rules.accounts import Request
from wholesale.changes import Marks
from wholesale.db.bulk import chunked, insert_rows
from wholesale.models import Provider
from wholesale.problems import Problem, Problems

PERIOD_COLUMNS = ("service_id", "operator_id", "product_id", "quantity", "facts", "start", "end")


@dataclass(frozen=True)
class Touch:
    """A change to one service. `place` is the row to blame if the service no longer adds up."""

    place: Problem
    # The operator and the day of whatever it replaced, whose bills must be looked at again.
    was: tuple[int, date] | None = None


def period_row(service: int, spell: Spell, products: Mapping[str, int]) -> tuple[object, ...]:
    (operator, product, quantity, facts), period, _ = spell
    return (
        *(service, operator, products[product], quantity, facts_text(facts)),
        *(period.start, period.stored_end),
    )


class Timelines:
    """Store the orders or go-live rows first, `touch` their services, then `settle` once."""

    def __init__(self, provider: Provider, marks: Marks, problems: Problems) -> None:
        self._provider, self._marks, self._problems = provider, marks, problems
        self._products = dict(provider.products.values_list("code", "pk"))
        # By service, then by order; 0 stands for the go-live row.
        self._touched: dict[int, dict[int, Touch]] = defaultdict(dict)
        self._since: dict[int, date] = {}

    def touch(self, service: int, order: int, touch: Touch) -> None:
        self._touched[service][order] = touch

    def rebuild(self) -> None:
        """Without judging, for a change that no rule can refuse."""
        for batch in chunked(sorted(self._touched)):
            self._rebuild(batch)

    def settle(self) -> None:
        self.rebuild()
        # Only now, because a rule may ask about lines that the same file provides.
        self._network = network_of(self._provider)
        for batch in chunked(sorted(self._touched)):
            for file in service_files(Service.objects.filter(pk__among=batch)):
                self._judge(file)
        self._count_requests()

    def _count_requests(self) -> None:
        for rule in self._network.book.rules(Request):
            for operator in self._network.terms if rule.most else ():
                made = requests_of(self._network, rule, operator)
                for request in too_many(made, rule):
                    for service, order in request.orders:
                        if touch := self._touched.get(service, {}).get(order.id):
                            cause = f"more than {rule.most} requests in {rule.within_months} months"
                            self._problems.add(touch.place.saying(f"{rule.name}: {cause}"))

    def _rebuild(self, services: list[int]) -> None:
        network = network_of(self._provider)
        stored = stored_spells(services)
        gone: list[int] = []
        added, marks, moved = [], [], defaultdict(list)
        for file in service_files(Service.objects.filter(pk__among=services)):
            history = replay(network.book, file.go_live, file.orders, partial(notice_ends, network))
            for order, conflict in history.conflicts:
                self._blame(file, order, conflict)

            was, spells = stored[file.id], history.spells()
            gone += [pk for spell, pk in was.items() if spell not in spells]
            added += [period_row(file.id, s, self._products) for s in spells if s not in was]

            days = {step.order.id if step.order else 0: step.day for step in history.steps}
            touched = self._touched[file.id]
            changes = [touch.was for touch in touched.values() if touch.was]
            changed_days = [day for order, day in days.items() if order in touched]
            for order in file.orders:
                if order.effective != (day := days.get(order.id)):
                    moved[day].append(order.id)
                    changed_days += filter(None, (day, order.effective))
            if changed_days := changed_days + [day for _, day in changes]:
                since = self._since[file.id] = min(changed_days)
                operators = {spell.line.operator for spell in (*was, *spells)}
                operators |= {order.operator for order in file.orders} | {o for o, _ in changes}
                marks += [(operator, file.id, since) for operator in operators]

        for some in chunked(gone):
            ServicePeriod.objects.filter(pk__among=some).delete()
        insert_rows(ServicePeriod, PERIOD_COLUMNS, added)
        for day, orders in moved.items():
            for some in chunked(orders):
                Order.objects.filter(pk__among=some).update(effective=day)
        self._marks.services(marks)

    def _judge(self, file: ServiceFile) -> None:
        touched = self._touched[file.id]
        history = replay(self._network.book, file.go_live, file.orders)
        for position, step in enumerate(history.steps):
            is_new = (step.order.id if step.order else 0) in touched
            if not is_new and not (step.order and step.day >= self._since.get(file.id, date.max)):
                continue
            reason = refusal(self._network, step, history.steps[:position])
            if reason and (
                is_new or self._is_caused_by_change(file, step, history.steps[:position])
            ):
                self._blame(file, step.order, reason)
        for order in _open(file.orders):
            if order.id in touched and (
                reason := refusal_while_open(self._network, order, history)
            ):
                self._blame(file, order, reason)

    def _is_caused_by_change(self, file: ServiceFile, step: Step, earlier: list[Step]) -> bool:
        """Whether an order that was accepted before is refused only for the line it now finds.

        One that the book or the terms have since turned against must not block other orders.
        """
        untouched = [order for order in file.orders if order.id not in self._touched[file.id]]
        without: History = replay(self._network.book, file.go_live, untouched)
        for position, old in enumerate(without.steps):
            if old.order == step.order:
                return refusal(self._network, old, without.steps[:position]) is None
        return bool(earlier)

    def _blame(self, file: ServiceFile, order: OrderRecord | None, reason: Impossible) -> None:
        touched = self._touched[file.id]
        if touch := touched.get(order.id if order else 0):
            self._problems.add(touch.place.saying(reason.cause, reason.column))
            return
        other = f"order {order.reference}" if order else "the go-live row"
        cause = f"it would make {other} impossible: {reason.cause}. Change both together"
        self._problems.add(next(iter(touched.values())).place.saying(cause))


def _open(orders: Iterable[OrderRecord]) -> list[OrderRecord]:
    return [order for order in orders if not order.completed and not order.void]
