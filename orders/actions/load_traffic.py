"""Loading traffic samples. One that is loaded again replaces the earlier one."""

from collections.abc import Iterable
from datetime import date

import numpy as np

from orders.actions.measured import mark_measured
from orders.models import TrafficDay
from orders.traffic import grid
from orders.traffic.circuits import Circuits, Series
from orders.traffic.packing import GAP, day_at, day_number, pack, slots_a_day, unpack
from orders.traffic.recorded import Origin, recorded_samples
from orders.traffic.spool import Samples, Spool
from orders.traffic.table import COLUMNS, SampleTable
from wholesale.db.bulk import chunked, insert_rows
from wholesale.facts.loading import Loading
from wholesale.values.clocks import local, midnight
from wholesale.values.problems import Problem

_DAY_COLUMNS = ("service_id", "day", "traffic_class", "minutes", "samples", "number", "load_id")


def load_traffic(loading: Loading, origin: Origin | None = None) -> None:
    """With `origin`, the file is one circuit's, as a monitoring tool wrote it."""
    circuits = Circuits(loading.provider)
    if origin:
        store_samples(loading, circuits, recorded_samples(loading, circuits, origin))
        return
    table = SampleTable(loading.table(COLUMNS), circuits, loading.provider.zone)
    store_samples(loading, circuits, table.blocks())


def store_samples(loading: Loading, circuits: Circuits, blocks: Iterable[Samples]) -> None:
    changed: dict[int, date] = {}
    with Spool() as spool:
        for block in blocks:
            spool.add(block)
        for samples in spool.by_series():
            series = circuits.series[samples["series"][0]]
            for first, row in grid.clashes(samples):
                cause = f"row {first} gives this circuit another value at the same time"
                loading.problems.add(
                    Problem(cause, loading.source.name, row, series.reference, "time")
                )
            for own, its_samples in () if loading.problems else circuits.by_line(samples):
                if since := _store(loading, own, its_samples):
                    changed[own.service] = min(since, changed.get(own.service, since))
    mark_measured(loading.marks, changed)


def _store(loading: Loading, series: Series, samples: Samples) -> date | None:
    """The first day, in the provider's time, whose samples changed."""
    seconds, per_day = series.minutes * 60, slots_a_day(series.minutes)
    placed = grid.place(samples, seconds)
    _note_spacing(loading, series, placed)
    _note_out_of_service(loading, series, placed)
    numbers, day_of_slot = np.unique(placed.slots // per_day, return_inverse=True)
    days = np.full((len(numbers), 2, per_day), GAP)
    ids = np.zeros(len(numbers), np.int64)

    stored = TrafficDay.objects.filter(
        service=series.service,
        traffic_class=series.traffic_class,
        number=series.number,
        day__range=(day_at(int(numbers[0])), day_at(int(numbers[-1]))),
    )
    for pk, day, minutes, packed in stored.values_list("pk", "day", "minutes", "samples"):
        at = np.searchsorted(numbers, day_number(day))
        if numbers[at] == day_number(day):
            ids[at] = pk
            if minutes == series.minutes:
                days[at] = unpack([packed], minutes)[0]

    was = days[day_of_slot, :, placed.slots % per_day]
    days[day_of_slot, :, placed.slots % per_day] = placed.rates
    differs, was_gap = (was != placed.rates).any(axis=1), (was == GAP).all(axis=1)
    loading.outcome.count("new", int((differs & was_gap).sum()))
    loading.outcome.count("replaced", int((differs & ~was_gap).sum()))
    loading.outcome.count("unchanged", int((~differs).sum()))
    if not differs.any():
        return None

    touched = np.unique(day_of_slot[differs])
    for some_ids in chunked(filter(None, ids[touched].tolist())):
        TrafficDay.objects.filter(pk__in=some_ids).delete()
    rows = (
        (
            series.service,
            day_at(number),
            series.traffic_class,
            series.minutes,
            packed,
            series.number,
            loading.record.pk,
        )
        for number, packed in zip(numbers[touched].tolist(), pack(days[touched]), strict=True)
    )
    insert_rows(TrafficDay, _DAY_COLUMNS, rows)
    return local(int(placed.slots[differs][0]) * seconds, loading.provider.zone).date()


def _note_spacing(loading: Loading, series: Series, placed: grid.Placed) -> None:
    seconds = series.minutes * 60
    if len(placed.slots) < 12 or 0.75 < placed.step / seconds < 1.5:
        return
    effect = "they were averaged" if placed.step < seconds else "the intervals between stay empty"
    loading.outcome.note(
        f"{series.reference}: samples are {placed.step} s apart, and are billed by {seconds} s,"
        f" so {effect}."
    )


def _note_out_of_service(loading: Loading, series: Series, placed: grid.Placed) -> None:
    """They are kept, since the order that explains them may be late."""
    zone = loading.provider.zone
    times = placed.slots[(placed.rates > 0).any(axis=1)] * series.minutes * 60
    for start, end in series.in_service:
        times = times[(times < midnight(start, zone)) | (times >= midnight(end, zone))]
    if len(times):
        loading.outcome.note(
            f"{series.reference}: samples are not billed while it is out of service"
            f" ({len(times):,} here)."
        )
