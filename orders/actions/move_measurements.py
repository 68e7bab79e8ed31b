"""Keeping what was measured under a number with the line that had the number then."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from datetime import date
from zoneinfo import ZoneInfo

import numpy as np

from orders.actions.load_faults import mark_faults
from orders.actions.measured import mark_measured
from orders.measured_lines import MeasuredNumber, measured_numbers
from orders.models import Capacity, Fault, Reading, ServiceNumber, Session, TrafficDay
from orders.traffic.packing import DAY_SECONDS, GAP, day_number, pack, unpack
from wholesale.facts.audit import Author
from wholesale.facts.changes import Marks
from wholesale.models import Provider
from wholesale.values.periods import DAY

Numbers = Mapping[str, MeasuredNumber]


def move_measurements(provider: Provider, references: Collection[str], marks: Marks) -> None:
    """After the periods of the lines that have had these references are up to date."""
    numbers = measured_numbers(provider, references)
    ever = ServiceNumber.objects.filter(service__provider=provider, reference__among=references)
    services = set(ever.values_list("service_id", flat=True))
    changed: dict[int, date] = {}
    for service, day in (
        *_move_rows(Capacity, services, numbers, provider.zone),
        *_move_rows(Reading, services, numbers, provider.zone),
        *_move_rows(Session, services, numbers, provider.zone),
        *_move_traffic(services, numbers, provider.zone),
    ):
        changed[service] = min(day, changed.get(service, day))
    mark_measured(marks, changed)
    _move_faults(services, numbers, marks)


def _move_faults(services: set[int], numbers: Numbers, marks: Marks) -> None:
    author = Author(reason="Its number was another line's on that day")
    for fault in Fault.objects.filter(service_id__among=services):
        number = numbers.get(fault.number)
        if (
            number
            and number.in_use
            and (line := number.line_on(fault.reported)) != fault.service_id
        ):
            mark_faults(marks, [fault.pk])
            author.update(fault, service_id=line)
            mark_faults(marks, [fault.pk])


def _move_rows(
    model: type[Capacity | Reading | Session], services: set[int], numbers: Numbers, zone: ZoneInfo
) -> list[tuple[int, date]]:
    touched, moved = [], []
    for row in model.objects.filter(service_id__among=services).iterator():
        day, number = row.start.astimezone(zone).date(), numbers.get(row.number)
        if number and number.in_use and (service := number.line_on(day)) != row.service_id:
            touched += [(row.service_id, day), (service, day)]
            row.service_id = service
            moved.append(row)
    # Not an update, which two lines that swap their numbers would trip over.
    model.objects.filter(pk__among=[row.pk for row in moved]).delete()
    model.objects.bulk_create(moved, batch_size=500, ignore_conflicts=True)  # type: ignore[arg-type]
    return touched


def _move_traffic(services: set[int], numbers: Numbers, zone: ZoneInfo) -> list[tuple[int, date]]:
    """A number passes at the provider's midnight, which may be inside a stored day."""
    stored = TrafficDay.objects.filter(service_id__among=services).order_by("load", "pk")
    alike = defaultdict(list)
    for row in stored.defer("samples"):
        if (number := numbers.get(row.number)) and number.in_use:
            around = {number.line_on(row.day + DAY * step) for step in (-1, 0, 1)}
            alike[row.number, row.day, row.traffic_class].append((row, around))

    touched = []
    for (reference, day, _), found in alike.items():
        if all(around == {row.service_id} for row, around in found):
            continue
        rows = [row for row, _ in found if row.minutes == found[-1][0].minutes]
        was = {row.service_id: unpack([row.samples], row.minutes)[0] for row in rows}
        rates = np.maximum.reduce(list(was.values()))
        times = day_number(day) * DAY_SECONDS + np.arange(rates.shape[1]) * rows[0].minutes * 60
        lines = numbers[reference].lines_at(times, zone)
        now = {line: np.where(lines == line, rates, GAP) for line in set(lines.tolist())}
        now = {line: own for line, own in now.items() if (own != GAP).any()}
        if now.keys() == was.keys() and all(np.array_equal(now[one], was[one]) for one in now):
            continue
        TrafficDay.objects.filter(pk__in=[row.pk for row, _ in found]).delete()
        for line, own in now.items():
            copy = rows[-1]
            copy.pk, copy.service_id, copy.samples = None, line, pack(own[np.newaxis])[0]
            copy.save(force_insert=True)
        touched += [(line, day - DAY) for line in (*was, *now)]
    return touched
