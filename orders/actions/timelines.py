"""Bringing services' periods into line with their orders, and judging what has changed."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date
from functools import partial
from typing import NoReturn

from django.db.models import F, Q

from orders.models import Order, Service, ServiceNumber, ServicePeriod
from orders.queries import (
    ServiceFile,
    closed_accounts,
    facts_text,
    network_of,
    service_files,
    stored_spells,
)
from orders.requests import requests_of
from orders.rules.acceptance import as_if_done, cautions, refusal, refusal_while_open, replay_afresh
from orders.rules.history import History, Impossible, has_billing_accounts, replay
from orders.rules.holders import is_known_line, presumes_line, unknown_line
from orders.rules.records import Line, OrderRecord, Spell, Step
from orders.rules.requests import too_many
from orders.rules.situation import Network
from pricing.queries import book_of
from pricing.rules.accounts import Request
from pricing.rules.billing_accounts import BILLING_ACCOUNT
from pricing.rules.book import Book
from pricing.rules.mechanisms import Caution
from pricing.rules.prices import Unpriced
from wholesale.actions.billing_accounts import name_billing_accounts
from wholesale.db.background import background_writes
from wholesale.db.bulk import chunked, insert_rows
from wholesale.facts.audit import Author
from wholesale.facts.changes import Marks
from wholesale.models import Provider
from wholesale.values.periods import LATEST
from wholesale.values.problems import Problem, Problems
from wholesale.values.questions import question

PERIOD_COLUMNS = ("service_id", "operator_id", "product_id", "quantity", "facts", "start", "end")
_NO_ORDER = -1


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


def open_accounts_of(lines: Iterable[Line], book: Book, author: Author) -> None:
    """Rating needs each billing account that a line names."""
    if has_billing_accounts(book):
        named = ((line.operator, dict(line.facts).get(BILLING_ACCOUNT.name)) for line in lines)
        name_billing_accounts(((who, code) for who, code in named if code), author=author)


@dataclass
class _Rewrite:
    """What a batch of services needs stored."""

    gone: list[int] = field(default_factory=list)
    added: list[tuple[object, ...]] = field(default_factory=list)
    moved: dict[date | None, list[int]] = field(default_factory=lambda: defaultdict(list))
    marks: list[tuple[int, int, date]] = field(default_factory=list)

    def store(self, marks: Marks) -> None:
        if self.gone:
            ServicePeriod.objects.filter(pk__among=self.gone).delete()
        if self.added:
            insert_rows(ServicePeriod, PERIOD_COLUMNS, self.added)
        for day, orders in self.moved.items():
            Order.objects.filter(pk__among=orders).update(effective=day)
        if self.marks:
            marks.services(self.marks)


class _AsksOfOtherLines(Exception):
    pass


def _no_estate(operator: int, products: frozenset[str]) -> NoReturn:
    raise _AsksOfOtherLines


class Timelines:
    """Store the orders or go-live rows first, `touch` their services, then `settle` once."""

    def __init__(
        self, provider: Provider, marks: Marks, problems: Problems, author: Author | None = None
    ) -> None:
        self._provider, self._marks, self._problems = provider, marks, problems
        self._author = author or Author()
        self._products = dict(provider.products.values_list("code", "pk"))
        # By service, then by order; 0 stands for the go-live row.
        self._touched: dict[int, dict[int, Touch]] = defaultdict(dict)
        # By service, the operator and the day of each order that has come to it or left it.
        self._moved: dict[int, list[tuple[int, date]]] = defaultdict(list)
        self._since: dict[int, date] = {}
        # By operator and product, the first day on which any line differs.
        self._lines_since: dict[tuple[int, str], date] = {}
        # How lines stand in the periods that have been added.
        self._new_lines: set[Line] = set()

    def touch(self, service: int, order: int, touch: Touch) -> None:
        self._touched[service][order] = touch

    def redo(self, services: Iterable[int]) -> None:
        """Their orders are as they were, but what follows from them may not be."""
        for service in services:
            self.touch(service, _NO_ORDER, Touch(Problem("")))

    def recheck(self, service: int, place: Problem) -> None:
        """As `redo`, where a change to another service is to blame for any problem."""
        self._touched[service].setdefault(_NO_ORDER, Touch(place))

    def move(self, order: OrderRecord, old: int, new: int, place: Problem) -> None:
        """The order has turned out to be on another service."""
        if touch := self._touched[old].pop(order.id, None):
            self.touch(new, order.id, touch)
        was = [(order.operator, order.effective)] if order.effective else []
        for service in old, new:
            self.recheck(service, place)
            self._moved[service] += [*was, touch.was] if touch and touch.was else was

    def forget(self, services: Iterable[int]) -> None:
        for service in services:
            self._touched.pop(service, None)

    def rebuild(self) -> None:
        """Without judging, for a change that no rule can refuse.

        A service whose orders no longer add up is a problem, and is left as it was.
        """
        if self._touched:
            self._rebuild(None)

    def settle(self) -> None:
        network, put_off = network_of(self._provider), []
        alone = replace(network, estate=_no_estate)

        def judge(file: ServiceFile, history: History | None) -> None:
            """Most orders can be judged by their own line, which saves reading it again."""
            if history is not None:
                with suppress(_AsksOfOtherLines):
                    self._judge(alone, file, history)
                    return
            put_off.append(file.id)

        self._rebuild(judge)
        # Only now, because a rule may ask about lines that the same file provides.
        network = network_of(self._provider)
        for batch in chunked(put_off):
            for file in service_files(Service.objects.filter(pk__among=batch)):
                self._judge(network, file, replay(network.book, file.go_live, file.orders))
        self._count_requests(network)

    def _judge(self, network: Network, file: ServiceFile, history: History) -> None:
        """It says nothing until it has asked all, as a rule may put it off half way."""
        refusals = list(self._refusals(network, file, history))
        doubts = list(self._doubts(network, file, history)) if network.book.rules(Caution) else ()
        for order, reason in refusals:
            self._blame(file, order, reason)
        for doubt in doubts:
            question(doubt)

    def _doubts(self, network: Network, file: ServiceFile, history: History) -> Iterator[Problem]:
        """Of the orders that are new or amended. A go-live row is warned of as it is read."""
        steps = [(step, history.steps[:at]) for at, step in enumerate(history.steps)]
        for order in _open(file.orders):
            if step := as_if_done(network.book, order, history):
                steps.append((step, history.until(step.day).steps))
        for step, earlier in steps:
            if step.order and (touch := self._touched[file.id].get(step.order.id)):
                for column, cause in cautions(network, step, earlier):
                    yield touch.place.saying(cause, column)

    def _count_requests(self, network: Network) -> None:
        for rule in network.book.rules(Request):
            for operator in network.terms if rule.most else ():
                try:
                    made = requests_of(network, rule, operator)
                except Unpriced:
                    continue  # A price that is still to come holds a charge; it refuses no order.
                for request in too_many(made, rule):
                    for service, order in request.orders:
                        if touch := self._touched.get(service, {}).get(order.id):
                            cause = f"more than {rule.most} requests in {rule.within_months} months"
                            self._problems.add(touch.place.saying(f"{rule.name}: {cause}"))

    def _rebuild(self, judge: Callable[[ServiceFile, History | None], None] | None) -> None:
        """`judge` is given no history where an order's date has moved since it was read."""
        rewrite, closed = _Rewrite(), closed_accounts(self._provider)
        with background_writes() as start:
            for batch in chunked(sorted(self._touched)):
                network, stored = network_of(self._provider), stored_spells(batch)
                files = service_files(Service.objects.filter(pk__among=batch))
                start(partial(rewrite.store, self._marks))
                rewrite = _Rewrite()
                for file in files:
                    history = replay_afresh(network, file.go_live, file.orders)
                    for order, conflict in history.conflicts:
                        self._blame(file, order, conflict)
                    if judge:
                        self._check_holders(network.book, file)
                        self._check_open(closed, file, history)
                        has_moved = self._compare(file, history, stored[file.id], rewrite)
                        judge(file, None if has_moved else history)
                    elif not history.conflicts:
                        self._compare(file, history, stored[file.id], rewrite)
        rewrite.store(self._marks)
        for (operator, product), since in sorted(self._lines_since.items()):
            self._marks.lines(operator, product, since)
        self._check_numbers()
        open_accounts_of(self._new_lines, book_of(self._provider), self._author)

    def _check_numbers(self) -> None:
        """A line can be given another's number only once that one is over."""
        lasts = Q(service__periods__end=None) | Q(service__periods__end__gt=F("end"))
        taken = ServiceNumber.objects.standing(self._provider).filter(is_taken=True)
        clashes = taken.filter(lasts, service__periods__isnull=False).distinct()
        for service, reference, day in clashes.values_list("service_id", "reference", "end"):
            if touched := self._touched.get(service):
                cause = f"two lines would have the number {reference}: one is given it on {day}"
                self._problems.add(next(iter(touched.values())).place.saying(cause))

    def _check_open(self, closed: Mapping[int, date], file: ServiceFile, history: History) -> None:
        for line, period, _ in history.spells() if closed else ():
            if period.end > closed.get(line.operator, LATEST):
                cause = f"it would leave {file.reference} with an operator whose account is closed"
                place = next(iter(self._touched[file.id].values())).place
                self._problems.add(place.saying(f"{cause}. Reopen that first"))
                return

    def _check_holders(self, book: Book, file: ServiceFile) -> None:
        for order in file.orders:
            touch = self._touched[file.id].get(order.id)
            if touch and not order.void and presumes_line(book, order):
                try:
                    if not is_known_line(
                        book, order.operator, order.service, file.go_live, file.orders
                    ):
                        question(touch.place.saying(unknown_line(order.service), "service"))
                except Impossible as fault:
                    self._blame(file, order, fault)

    def _compare(
        self, file: ServiceFile, history: History, was: dict[Spell, int], rewrite: _Rewrite
    ) -> bool:
        """Note what must be stored. True if that includes a new date for an order."""
        spells, touched = history.spells(), self._touched[file.id]
        rewrite.gone += [pk for spell, pk in was.items() if spell not in spells]
        rewrite.added += [period_row(file.id, s, self._products) for s in spells if s not in was]
        self._new_lines.update(s.line for s in spells if s.line.facts and s not in was)

        days = {step.order.id if step.order else 0: step.day for step in history.steps}
        changes = [touch.was for touch in touched.values() if touch.was]
        changes += self._moved.get(file.id, ())
        changed_days = [day for order, day in days.items() if order in touched]
        moved = [order for order in file.orders if order.effective != days.get(order.id)]
        for order in moved:
            rewrite.moved[days.get(order.id)].append(order.id)
            changed_days += filter(None, (days.get(order.id), order.effective))
        changed_days += [day for _, day in changes]
        differing = was.keys() ^ spells
        if changed_days := changed_days or [spell.period.start for spell in differing]:
            since = self._since[file.id] = min(changed_days)
            for line in {spell.line[:2] for spell in differing}:
                self._lines_since[line] = min(since, self._lines_since.get(line, since))
            operators = {spell.line.operator for spell in (*was, *spells)}
            operators |= {order.operator for order in file.orders} | {o for o, _ in changes}
            rewrite.marks += [(operator, file.id, since) for operator in operators]
        return bool(moved)

    def _refusals(
        self, network: Network, file: ServiceFile, history: History
    ) -> Iterator[tuple[OrderRecord | None, Impossible]]:
        touched = self._touched[file.id]
        for position, step in enumerate(history.steps):
            is_new = (step.order.id if step.order else 0) in touched
            if not is_new and not (step.order and step.day >= self._since.get(file.id, date.max)):
                continue
            earlier = history.steps[:position]
            reason = refusal(network, step, earlier)
            if reason and (is_new or self._is_caused_by_change(network, file, step, earlier)):
                yield step.order, reason
        for order in _open(file.orders):
            if order.id in touched and (reason := refusal_while_open(network, order, history)):
                yield order, reason

    def _is_caused_by_change(
        self, network: Network, file: ServiceFile, step: Step, earlier: list[Step]
    ) -> bool:
        """Whether an order that was accepted before is refused only for the line it now finds.

        One that the book or the terms have since turned against must not block other orders.
        """
        untouched = [order for order in file.orders if order.id not in self._touched[file.id]]
        without: History = replay(network.book, file.go_live, untouched)
        for position, old in enumerate(without.steps):
            if old.order == step.order:
                return refusal(network, old, without.steps[:position]) is None
        return bool(earlier)

    def _blame(self, file: ServiceFile, order: OrderRecord | None, reason: Impossible) -> None:
        touched = self._touched[file.id]
        if touch := touched.get(order.id if order else 0):
            self._problems.add(touch.place.saying(reason.cause, reason.column))
            return
        other = f"order {order.reference}" if order else "the go-live row"
        if order is None:
            remedy = "Load a file of services that amends the go-live row first"
        elif _NO_ORDER in touched or 0 in touched:
            remedy = f"Amend {other} first"
        else:
            remedy = f"Amend {other} first, or load one file of orders that changes both"
        cause = f"it would make {other} impossible: {reason.cause}. {remedy}"
        self._problems.add(next(iter(touched.values())).place.saying(cause))


def _open(orders: Iterable[OrderRecord]) -> list[OrderRecord]:
    return [order for order in orders if not order.completed and not order.void]
