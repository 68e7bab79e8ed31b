"""Storing what was used on a line at a moment. A row that is loaded again replaces the earlier."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from typing import Any, NamedTuple

from orders.actions.measured import mark_measured
from orders.cells import refuse_stripped
from orders.measured_lines import measured_numbers
from wholesale.db.bulk import chunked, insert_rows
from wholesale.facts.loading import Loading
from wholesale.tables import BadCell, Row
from wholesale.values.clocks import utc
from wholesale.values.problems import quoted


class Timed(NamedTuple):
    service: str
    start: datetime
    values: tuple[Decimal | None, ...]
    # What tells two rows of one line and moment apart.
    keys: tuple[str, ...] = ()


class Placed(NamedTuple):
    """A row, with the line and the day that it belongs to."""

    row: Row
    read: Timed
    service: int
    day: date
    number: str


def read_used(row: Row, column: str) -> Decimal | None:
    if (number := row.decimal(column)) is not None and number < 0:
        raise BadCell(column, "it cannot be negative")
    return number


@dataclass(kw_only=True)
class TimedRows:
    loading: Loading
    model: Any
    time_column: str
    # The model's columns.
    values: Sequence[str]
    keys: Sequence[str] = ()
    # Is shown each batch of the rows that are new.
    review: Callable[[list[Placed]], None] | None = None
    # The stored rows that earlier rows of this file agreed with.
    _confirmed: set[int] = field(default_factory=set)

    def store(self, rows: Iterable[tuple[Row, Timed]]) -> None:
        changed: dict[int, date] = {}
        for batch in chunked(rows):
            wanted = self._place(batch)
            self._insert(wanted, self._replaced_by(wanted))
            for one in wanted.values():
                changed[one.service] = min(one.day, changed.get(one.service, one.day))
            if self.review:
                self.review(list(wanted.values()))
        mark_measured(self.loading.marks, changed)

    def _place(self, batch: list[tuple[Row, Timed]]) -> dict[tuple[Any, ...], Placed]:
        provider = self.loading.provider
        numbers = measured_numbers(provider, {read.service for _, read in batch})
        stripped = refuse_stripped(self.loading, [(row, read.service) for row, read in batch])
        wanted: dict[tuple[Any, ...], Placed] = {}
        for row, read in batch:
            if read.service in stripped:
                continue
            if (number := numbers.get(read.service)) is None:
                row.refuse(f"unknown service {quoted(read.service)}", "service")
                continue
            day = read.start.astimezone(provider.zone).date()
            placed = Placed(row, read, number.line_on(day), day, number.stored)
            first = wanted.setdefault((placed.service, read.start, *read.keys), placed)
            if first.read.values != read.values:
                self._refuse_twice(row)
        return wanted

    def _replaced_by(self, wanted: dict[tuple[Any, ...], Placed]) -> list[int]:
        """It takes out of `wanted` whatever is stored already."""
        starts = [one.read.start for one in wanted.values()] or [utc(0)]
        stored = self.model.objects.filter(
            service__in={one.service for one in wanted.values()},
            start__range=(min(starts), max(starts)),
        ).values_list("pk", "load_id", "service_id", "start", *self.keys, *self.values)
        replaced, split = [], -len(self.values)
        for pk, load, *columns in stored.iterator():
            if (key := tuple(columns[:split])) not in wanted:
                continue
            repeated = load == self.loading.record.pk or pk in self._confirmed
            if tuple(columns[split:]) == wanted[key].read.values:
                self.loading.outcome.count("unchanged", not repeated)
                self._confirmed.add(pk)
            elif repeated:
                self._refuse_twice(wanted[key].row)
            else:
                replaced.append(pk)
                continue
            del wanted[key]
        return replaced

    def _insert(self, wanted: dict[tuple[Any, ...], Placed], replaced: list[int]) -> None:
        self.model.objects.filter(pk__in=replaced).delete()
        columns = ("service_id", "start", *self.keys, *self.values, "day", "number", "load_id")
        load = self.loading.record.pk
        rows = [(*key, *one.read.values, one.day, one.number, load) for key, one in wanted.items()]
        insert_rows(self.model, columns, rows)
        self.loading.outcome.count("new", len(rows) - len(replaced))
        self.loading.outcome.count("replaced", len(replaced))

    def _refuse_twice(self, row: Row) -> None:
        cause = f"an earlier row gives this {self.model._meta.verbose_name} other values"
        row.refuse(cause, self.time_column)
