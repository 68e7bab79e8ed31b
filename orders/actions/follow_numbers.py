"""Keeping lines, their numbers and their orders together as renumbers come, change and go.

A service is a line for life, so that its history and its charges need never move. It is an order
that moves, to whichever line had its reference on its day.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping

from django.db.models import F, OuterRef, Subquery

from orders.actions.move_measurements import move_measurements
from orders.actions.timelines import Timelines
from orders.models import Capacity, Order, Reading, Service, ServiceNumber, Session, TrafficDay
from orders.numbers import Register
from orders.queries import ServiceFile, service_files
from orders.rules.history import due_day
from orders.rules.records import SIDE_TYPES, OrderRecord
from orders.rules.renumbering import Number, NumberedLine, follow_numbers
from wholesale.db.bulk import chunked, insert_rows, reserve_ids
from wholesale.facts.changes import Marks
from wholesale.models import Provider
from wholesale.values.periods import EARLIEST
from wholesale.values.problems import Problem

_NUMBER_COLUMNS = (
    "service_id",
    "reference",
    "plain_reference",
    "start",
    "end",
    "is_taken",
    "since",
)


class NumbersChanged:
    """Gathers the references that a load touches and a renumber concerns, then settles it all."""

    def __init__(self, provider: Provider, marks: Marks, timelines: Timelines) -> None:
        self._provider, self._marks, self._timelines = provider, marks, timelines
        self._places: dict[str, Problem] = {}
        # Services that the load made for references that it did not know.
        self.just_made: set[int] = set()

    def add(self, references: Iterable[str], place: Problem) -> None:
        for reference in references:
            self._places.setdefault(reference, place)

    def settle(self) -> None:
        """In place of the timelines' own `settle`."""
        if not self._places:
            self._timelines.settle()
            return
        renumbering = _Renumbering(self._provider, self._places)
        renumbering.store(self._marks, self._timelines, self._places, self.just_made)
        self._timelines.settle()
        move_measurements(self._provider, renumbering.references, self._marks)


class _Renumbering:
    """What the orders make of some references, and of all that renumbers link to them."""

    def __init__(self, provider: Provider, references: Iterable[str]) -> None:
        self._provider, self._register = provider, Register(provider)
        self._files: dict[int, ServiceFile] = {}
        self._stored: dict[int, list[Number]] = defaultdict(list)
        self.references: set[str] = set()
        unread = set(references)
        while unread:
            self.references |= unread
            unread = self._read(unread) - self.references
        self._was_on = {one.id: file.id for file in self._files.values() for one in file.orders}
        self._lines = self._match(
            follow_numbers(
                {
                    self._numbers(pk)[0].reference
                    for pk, file in self._files.items()
                    if file.go_live
                },
                [order for file in self._files.values() for order in file.orders],
            )
        )

    def _read(self, references: set[str]) -> set[str]:
        """The services that have had them. Gives every reference that those name."""
        plain = self._provider.services.filter(reference__among=references).values_list("pk")
        numbers = ServiceNumber.objects.standing(self._provider)
        renumbered = numbers.filter(reference__among=references).values_list("service_id")
        ids = {pk for (pk,) in (*plain, *renumbered)} - self._files.keys()
        rows = numbers.filter(service_id__among=ids).order_by("pk")
        for service, *number in rows.values_list("service_id", *Number._fields):
            self._stored[service].append(Number(*number))
        files = service_files(Service.objects.filter(pk__among=ids))
        self._files |= {file.id: file for file in files}
        named = {number.reference for pk in ids for number in self._numbers(pk)}
        orders = (order for file in files for order in file.orders if due_day(order))
        return named | {order.new_service for order in orders if order.new_service}

    def _numbers(self, service: int) -> list[Number]:
        return self._stored.get(service) or [Number(self._files[service].reference)]

    def _match(self, lines: list[NumberedLine]) -> list[tuple[int | None, NumberedLine]]:
        """Each line with its service, if it has one yet. A billed line must keep its own."""
        free: dict[str, list[int]] = defaultdict(list)
        for pk in sorted(self._files, key=lambda pk: (not self._files[pk].go_live, pk)):
            free[self._numbers(pk)[0].reference].append(pk)
        matched: list[tuple[int | None, NumberedLine]] = []
        for line in sorted(lines, key=_seniority):
            own, its_orders = (
                free[line.numbers[0].reference],
                () if line.is_go_live else line.orders,
            )
            wanted = (self._was_on[order.id] for order in sorted(its_orders, key=_weight))
            if service := next((pk for pk in wanted if pk in own), own[0] if own else None):
                own.remove(service)
            matched.append((service, line))
        for reference, spare in free.items():
            matched += [(pk, NumberedLine([Number(reference, end=EARLIEST)])) for pk in spare]
        return matched

    def faults(self) -> Iterator[str]:
        """For `verify`: nothing should be left to store."""
        for service, line in self._lines:
            is_astray = any(self._was_on[order.id] != service for order in line.orders)
            if not service or is_astray or line.numbers != self._numbers(service):
                yield f"The numbers of {line.numbers[-1].reference} do not follow from its orders."

    def store(
        self,
        marks: Marks,
        timelines: Timelines,
        places: Mapping[str, Problem],
        just_made: Collection[int],
    ) -> None:
        """`places` has the row to blame for each reference that was changed.

        A service that was `just_made` for a reference is removed if that is a known line's.
        """
        spare = {pk for pk, line in self._lines if pk and pk in just_made and not line.orders}
        new = [line for service, line in self._lines if service is None]
        lines = {pk: line for pk, line in self._lines if pk and pk not in spare}
        lines |= self._add_services(new)

        moved: dict[int, int] = {}
        for service, line in lines.items():
            named = (places[one.reference] for one in line.numbers if one.reference in places)
            place = next(named, next(iter(places.values())))
            if service in self._files and line.numbers != self._numbers(service):
                timelines.recheck(service, place)
            for order in line.orders:
                if (was := self._was_on[order.id]) != service:
                    moved[order.id] = service
                    timelines.move(order, was, service, place)
        orders = [Order(pk=order, service_id=service) for order, service in moved.items()]
        Order.objects.bulk_update(orders, ["service"], batch_size=200)
        self._remove(spare, moved, timelines)
        self._store_numbers({pk: line.numbers for pk, line in lines.items()}, marks.revision)

    def _add_services(self, lines: list[NumberedLine]) -> dict[int, NumberedLine]:
        added = dict(zip(reserve_ids(Service, len(lines)), lines, strict=True))
        rows = [(pk, self._provider.pk, one.numbers[0].reference, pk) for pk, one in added.items()]
        insert_rows(Service, ("id", "provider_id", "reference", "numbering"), rows)
        return added

    def _remove(self, spare: set[int], moved: Collection[int], timelines: Timelines) -> None:
        timelines.forget(spare)
        history = Order.history.filter(id__among=moved, service_id__among=spare)
        now_on = Order.objects.filter(pk=OuterRef("id")).order_by().values("service")
        history.update(service=Subquery(now_on))
        for some in chunked(spare):
            Service.objects.filter(pk__among=some).delete()

    def _store_numbers(self, numbers: dict[int, list[Number]], revision: int) -> None:
        changed = {pk: now for pk, now in numbers.items() if now != self._stored.get(pk)}
        first_time = {pk: now[0].reference for pk, now in changed.items() if pk not in self._stored}
        # A row with no number was loaded under its service's first, which is about to change.
        for model in Capacity, Reading, Session, TrafficDay:
            own = Service.objects.filter(pk=OuterRef("service")).values("reference")
            model.objects.filter(service_id__among=first_time).update(number=Subquery(own))
        Service.objects.filter(pk__among=first_time).update(numbering=F("pk"))

        self._insert({pk: [Number(reference)] for pk, reference in first_time.items()}, revision=0)
        ServiceNumber.objects.filter(service_id__among=changed, until=None).update(until=revision)
        self._insert(changed, revision)
        # By the id alone, PostgreSQL would walk the whole table backwards for each line.
        latest = ServiceNumber.objects.filter(service=OuterRef("pk")).order_by("-since", "-pk")
        Service.objects.filter(pk__among=changed).update(
            reference=Subquery(latest.values("reference")[:1]), plain_reference=None
        )

    def _insert(self, numbers: dict[int, list[Number]], revision: int) -> None:
        plain = self._register.plain
        rows = [
            (pk, reference, plain(reference), start, end, bool(end and at == len(own)), revision)
            for pk, own in numbers.items()
            for at, (reference, start, end) in enumerate(own, 1)
        ]
        insert_rows(ServiceNumber, _NUMBER_COLUMNS, rows)


def _weight(order: OrderRecord) -> tuple[bool, int]:
    """The orders that shape a line speak for it first, and of those the oldest on record."""
    return not due_day(order) or order.type in SIDE_TYPES, order.id


def _seniority(line: NumberedLine) -> tuple[bool, tuple[bool, int]]:
    return not line.is_go_live, min(map(_weight, line.orders), default=(False, 0))


def numbering_faults(provider: Provider) -> Iterator[str]:
    standing = ServiceNumber.objects.standing(provider)
    for batch in chunked(set(standing.values_list("reference", flat=True))):
        yield from _Renumbering(provider, batch).faults()
