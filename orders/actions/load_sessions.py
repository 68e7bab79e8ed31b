"""Loading sessions. One with the same service and start replaces the earlier one."""

from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple

from orders.actions.measured import mark_measured
from orders.cells import read_instants, read_service, refuse_stripped
from orders.measured_lines import measured_numbers
from orders.models import Session
from wholesale.db.bulk import chunked, insert_rows
from wholesale.facts.loading import Loading
from wholesale.tables import BadCell, Columns, Row, given
from wholesale.values.clocks import RepeatedHour, utc
from wholesale.values.problems import quoted

COLUMNS = Columns(("service", "start", "minutes"), ("kbps",), most_rows=5_000_000)
_STORED = ("service_id", "start", "day", "minutes", "kbps", "number", "load_id")
_TWICE = "an earlier row gives this session other values"


class _Read(NamedTuple):
    service: str
    start: datetime
    values: tuple[Decimal, Decimal | None]


def load_sessions(loading: Loading) -> None:
    zone, repeated_hour = loading.provider.zone, RepeatedHour()

    def read(row: Row) -> _Read:
        service, minutes, kbps = read_service(row), row.decimal("minutes"), row.decimal("kbps")
        for column, number in ("minutes", minutes), ("kbps", kbps):
            if number is not None and number < 0:
                raise BadCell(column, "it cannot be negative")
        start = repeated_hour.choose(service, read_instants(row, "start", zone))
        return _Read(service, utc(start), (given(minutes), kbps))

    changed: dict[int, date] = {}
    confirmed: set[int] = set()
    for batch in chunked(loading.table(COLUMNS).parse(read)):
        for service, day in _store(loading, batch, confirmed):
            changed[service] = min(day, changed.get(service, day))
    mark_measured(loading.marks, changed)


def _store(
    loading: Loading, batch: list[tuple[Row, _Read]], confirmed: set[int]
) -> list[tuple[int, date]]:
    """`confirmed` gathers the stored sessions that earlier rows of this file agreed with."""
    numbers = measured_numbers(loading.provider, {read.service for _, read in batch})
    zone = loading.provider.zone
    stripped = refuse_stripped(loading, [(row, read.service) for row, read in batch])
    wanted: dict[tuple[int, datetime], tuple[Row, _Read]] = {}
    for row, read in batch:
        if read.service in stripped:
            continue
        if (number := numbers.get(read.service)) is None:
            row.refuse(f"unknown service {quoted(read.service)}", "service")
            continue
        service = number.line_on(read.start.astimezone(zone).date())
        if wanted.setdefault((service, read.start), (row, read))[1].values != read.values:
            row.refuse(_TWICE, "start")

    starts = [start for _, start in wanted] or [utc(0)]
    stored = Session.objects.filter(
        service__in={service for service, _ in wanted}, start__range=(min(starts), max(starts))
    ).values_list("pk", "service_id", "start", "load_id", "minutes", "kbps")
    replaced = []
    for pk, service, start, load, *values in stored.iterator():
        if (service, start) not in wanted:
            continue
        row, read = wanted[service, start]
        repeated = load == loading.record.pk or pk in confirmed
        if tuple(values) == read.values:
            loading.outcome.count("unchanged", not repeated)
            confirmed.add(pk)
        elif repeated:
            row.refuse(_TWICE, "start")
        else:
            replaced.append(pk)
            continue
        del wanted[service, start]

    Session.objects.filter(pk__in=replaced).delete()
    rows = [
        (
            service,
            start,
            start.astimezone(zone).date(),
            *read.values,
            numbers[read.service].stored,
            loading.record.pk,
        )
        for (service, start), (_, read) in wanted.items()
    ]
    insert_rows(Session, _STORED, rows)
    loading.outcome.count("new", len(rows) - len(replaced))
    loading.outcome.count("replaced", len(replaced))
    return [(row[0], row[2]) for row in rows]
