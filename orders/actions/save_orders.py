"""Placing, amending and voiding orders, one at a time or a file at once."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from operator import attrgetter
from typing import Any, NamedTuple

from orders.actions.follow_numbers import NumbersChanged
from orders.actions.timelines import Timelines, Touch
from orders.models import Order, Service
from orders.numbers import STORED_TWICE, Register, dropped_zeros
from orders.queries import closed_accounts, facts_text, network_of, order_records
from orders.rules.acceptance import check_form, refusal
from orders.rules.doubts import doubts_about
from orders.rules.history import Impossible, due_day
from orders.rules.records import OrderRecord, OrderType, Step
from orders.signals import TextGiven, texts_given
from pricing.queries import book_of
from wholesale.db.background import Write
from wholesale.db.bulk import (
    BATCH,
    chunked,
    insert_rows,
    prepare_insert,
    refresh_statistics,
    reserve_ids,
)
from wholesale.facts.audit import Author
from wholesale.facts.changes import Marks, changing
from wholesale.facts.loading import Outcome
from wholesale.models import Provider
from wholesale.values.periods import LATEST
from wholesale.values.problems import Problem, Problems
from wholesale.values.questions import question

# The source under which orders with no service are billed.
UNATTACHED = "orders"

_SAME_NAME = (
    "reference",
    "ordered",
    "completed",
    "completed_time",
    "appointment",
    "appointment_time",
    "quantity",
    "void",
    "new_service",
)
_COLUMNS = (
    *_SAME_NAME,
    *("provider_id", "operator_id", "type", "service_id", "product_id", "item_id", "effective"),
    "number",
)
_as_recorded = attrgetter(*_SAME_NAME)


class Submitted(NamedTuple):
    order: OrderRecord
    place: Problem
    stored: OrderRecord | None


def save_orders(provider: Provider, orders: Sequence[OrderRecord], *, author: Author) -> Outcome:
    """Add the orders, or amend those whose references are known. Raises Refused."""
    with changing(provider) as marks:
        intake = OrderIntake(provider, author, marks, Problems(), Outcome())
        seen, stripped = set(), list[Problem]()
        for batch in chunked(orders):
            stored, submitted = intake.stored([order.reference for order in batch]), []
            for order in batch:
                place = Problem("", reference=order.reference)
                if order.reference in seen:
                    intake.problems.add(place.saying("this reference is given twice", "order"))
                else:
                    submitted.append(Submitted(order, place, stored.get(order.reference)))
                seen.add(order.reference)
            stripped += _stripped(provider, submitted)
            write = intake.take(submitted)
            write()
        intake.close()
        # Where the order cannot happen, the missing zero is most likely why.
        tell = intake.problems.add if intake.problems else question
        for doubt in stripped:
            tell(doubt)
        intake.problems.refuse_if_any()
    return intake.outcome


def _stripped(provider: Provider, submitted: list[Submitted]) -> list[Problem]:
    doubts = dropped_zeros(provider, (entry.order.service for entry in submitted))
    return [
        place.saying(doubts[order.service], "service")
        for order, place, _ in submitted
        if order.service in doubts
    ]


def record_of(order: Order) -> OrderRecord:
    """A stored order, to be changed with `_replace` and saved again."""
    return next(order_records(Order.objects.filter(pk=order.pk)))[1]


def void_order(order: Order, *, author: Author) -> None:
    with changing(order.provider):
        save_orders(order.provider, [record_of(order)._replace(void=True)], author=author)


class OrderIntake:
    """Takes orders in batches, then judges them together, so that a file need not be sorted."""

    def __init__(
        self, provider: Provider, author: Author, marks: Marks, problems: Problems, outcome: Outcome
    ) -> None:
        self.problems, self.outcome = problems, outcome
        self._provider, self._author, self._marks = provider, author, marks
        self._book = book_of(provider)
        self._products = dict(provider.products.values_list("code", "pk"))
        self._items = dict(provider.price_items.values_list("code", "pk"))
        self._timelines = Timelines(provider, marks, problems, author)
        self._register, self._today = Register(provider), provider.today()
        self._unattached: list[Submitted] = []
        self._closed = closed_accounts(provider)
        # By order, the service that each stored one is on.
        self._was_on: dict[int, int] = {}
        self._numbers = NumbersChanged(provider, marks, self._timelines)
        facts = self._book.facts.values()
        self._text_facts = {one.name for one in facts if (one.type, one.of) == ("text", "order")}
        self._texts: list[TextGiven] = []

    def stored(self, references: list[str]) -> dict[str, OrderRecord]:
        orders = self._provider.orders.filter(reference__among=references)
        found = list(order_records(orders))
        self._was_on |= {order.id: service for service, order in found if service}
        return {order.reference: order for _, order in found}

    def take(self, batch: Iterable[Submitted]) -> Write:
        """Gives the write that stores the new orders, which must be run before `close`."""
        changed = [entry for entry in self._respelt(list(batch)) if self._is_a_valid_change(entry)]
        services = self._service_ids(changed)

        new = [entry for entry in changed if not entry.stored]
        ids = {entry.order.reference: entry.stored.id for entry in changed if entry.stored}
        amended = list(ids.values())
        ids |= zip((e.order.reference for e in new), reserve_ids(Order, len(new)), strict=True)

        rows = []
        for entry in changed:
            order, place, stored = entry
            pk, was_on = ids[order.reference], self._was_on.get(ids[order.reference])
            if stored and stored.service and not was_on:
                was_on = Order.objects.values_list("service_id", flat=True).get(pk=pk)
            stays = stored and stored.service == order.service
            service = was_on if stays else services.get(order.service)
            values = self._values(order, service)
            if self._text_facts and not order.void:
                self._note_texts(pk, entry)
            if stored:
                columns = dict(zip(_COLUMNS, values, strict=True))
                Order.objects.filter(pk=pk).update(**columns, facts=dict(order.facts))
                was = (stored.operator, stored.effective) if stored.effective else None
                if was_on:
                    self._timelines.touch(was_on, pk, Touch(place, was))
                elif was:
                    self._marks.account(*was, source=UNATTACHED)
            else:
                rows.append((pk, facts_text(order.facts), *values))
            if not service:
                self._unattached.append(entry)
            elif service != was_on:
                self._timelines.touch(service, pk, Touch(place))
        insert = prepare_insert(Order, ("id", "facts", *_COLUMNS), rows)
        return partial(self._write, insert, [ids[entry.order.reference] for entry in new], amended)

    def _note_texts(self, pk: int, entry: Submitted) -> None:
        """An amendment is asked again only as it completes the order, or changes the text."""
        order, place, stored = entry
        is_completed = bool(order.completed)
        settled = stored.facts if stored and bool(stored.completed) == is_completed else ()
        self._texts += (
            TextGiven(pk, order.operator, name, text, is_completed, place)
            for name, text in order.facts
            if name in self._text_facts and (name, text) not in settled
        )

    def _write(self, insert: Write, new: list[int], amended: list[int]) -> None:
        if new:
            insert()
        self._author.record_bulk(Order, new, created=True)
        self._author.record_bulk(Order, amended, created=False)

    def close(self) -> None:
        if self.outcome.counts["new"] > BATCH:
            refresh_statistics(Order, Service)
        self._numbers.settle()
        network = network_of(self._provider)
        for order, place, _ in self._unattached:
            if day := due_day(order):
                self._marks.account(order.operator, day, source=UNATTACHED)
                if reason := refusal(network, Step(day, order, None, None)):
                    self.problems.add(place.saying(reason.cause, reason.column))
        if self._texts and not self.problems:
            texts_given.send(Order, provider=self._provider, texts=self._texts)

    def _respelt(self, batch: list[Submitted]) -> Iterator[Submitted]:
        """With each line spelt as it is on record."""
        typed = (one for entry in batch for one in (entry.order.service, entry.order.new_service))
        spellings = self._register.look_up([one for one in typed if one])
        for entry in batch:
            order = entry.order
            service = spellings.get(order.service, order.service)
            new = spellings.get(order.new_service, order.new_service)
            if (service, new) == (order.service, order.new_service):
                yield entry
            elif (bool(service), bool(new)) == (bool(order.service), bool(order.new_service)):
                yield entry._replace(order=order._replace(service=service, new_service=new))
            else:
                self.problems.add(
                    entry.place.saying(STORED_TWICE, "new_service" if service else "service")
                )

    def _check_open(self, order: OrderRecord) -> None:
        closed = self._closed.get(order.operator)
        if closed and not order.void and (due_day(order) or LATEST) > closed:
            raise Impossible("operator", f"its account is closed from {closed}")

    def _is_a_valid_change(self, entry: Submitted) -> bool:
        order, place, stored = entry
        if stored and not (differences := _differences(stored, order)):
            self.outcome.count("unchanged")
            return False
        try:
            check_form(self._book, order)
            self._check_open(order)
        except Impossible as fault:
            self.problems.add(place.saying(fault.cause, fault.column))
            return False
        for column, doubt in doubts_about(
            self._book.for_operator(order.operator), order, stored, today=self._today
        ):
            question(place.saying(doubt, column))
        if not stored:
            self.outcome.count("new")
        elif order.void and not stored.void:
            self.outcome.count("voided")
            self.outcome.note(f"{order.reference} is voided.")
        else:
            self.outcome.count("amended")
            self.outcome.note(f"{order.reference} is amended: {', '.join(differences)}.")
        return True

    def _service_ids(self, batch: list[Submitted]) -> dict[str, int]:
        """By reference. Where a renumber concerns one, `close` finds which line is meant."""
        references = {entry.order.service for entry in batch} - {""}
        references |= {
            order.new_service for order, *_ in batch if order.new_service and due_day(order)
        }
        versions = [(one, e.place) for e in batch for one in (e.order, e.stored) if one]
        renumbered = self._register.renumbered({*references, *(one.service for one, _ in versions)})
        for order, place in versions:
            if order.new_service and due_day(order):
                self._numbers.add([order.service, order.new_service], place)
            elif order.service in renumbered:
                self._numbers.add([order.service], place)

        known = self._provider.services.filter(reference__among=references)
        ids = renumbered | dict(known.values_list("reference", "pk"))
        new = sorted(references - ids.keys())
        ids |= zip(new, reserve_ids(Service, len(new)), strict=True)
        rows = [(ids[one], self._provider.pk, one, self._register.to_store(one)) for one in new]
        insert_rows(Service, ("id", "provider_id", "reference", "plain_reference"), rows)
        self._numbers.just_made.update(row[0] for row in rows)
        return ids

    def _values(self, order: OrderRecord, service: int | None) -> tuple[Any, ...]:
        """In the order of `_COLUMNS`."""
        is_charge = order.type is OrderType.CHARGE
        return (
            *_as_recorded(order),
            *(self._provider.pk, order.operator, order.type.value, service),
            self._products[order.product] if order.product and not is_charge else None,
            self._items[order.product] if order.product and is_charge else None,
            due_day(order),  # Settling moves it, where there is notice to serve.
            order.service,
        )


def _differences(stored: OrderRecord, order: OrderRecord) -> list[str]:
    """`completed 2019-07-05 to 2019-07-25`"""
    was, now = ({**one._asdict(), **dict(one.facts)} for one in (stored, order))
    return [
        name if name == "operator" else f"{name} {_shown(was.get(name))} to {_shown(now.get(name))}"
        for name in was | now
        if name not in ("id", "effective", "granted_plan", "facts")
        and was.get(name) != now.get(name)
    ]


def _shown(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "empty" if value in (None, "") else str(value)
