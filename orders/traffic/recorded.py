"""Turning a monitoring tool's readings into samples of one circuit."""

import re
from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

from orders.traffic.circuits import Circuits
from orders.traffic.monitoring import Reading, Recording, directions, read_recording
from orders.traffic.packing import BPS_PER_MBPS, DAY_SECONDS, GAP, day_number
from orders.traffic.spool import SAMPLE, Samples
from orders.traffic.table import GAP_WORDS, to_bps
from wholesale.facts.loading import Loading
from wholesale.tables import BadCell
from wholesale.tables.cells import parse_moment
from wholesale.values.advice import advice
from wholesale.values.clocks import RepeatedHour, instants
from wholesale.values.periods import LATEST
from wholesale.values.problems import Problem, Refused, quoted, unknown

# Bits a second for one of each. `bytes` is a count for the whole of a sample's interval.
UNITS = {"bps": 1, "kbps": 10**3, "mbps": 10**6, "gbps": 10**9, "bytes/s": 8, "bytes": 0}
MOST_READINGS = 1_000_000

_NO_VALUE = GAP_WORDS | {"undefined", "u", "none", "unkn"}
_VALUE = re.compile(
    r"(-?\d{1,20}(?:[.,]\d{0,30})?(?:[eE][+-]?\d{1,2})?) ?(?:([kKMGT]?)(b/s|bps|B/s))?"
)
_PREFIXES = {"": 1, "k": 10**3, "K": 10**3, "M": 10**6, "G": 10**9, "T": 10**12}


class Origin(NamedTuple):
    """What a file of one circuit's samples does not say of itself."""

    circuit: str
    unit: str = ""
    traffic_class: str = ""
    stamps: str = ""  # "start" or "end", against the tool's own habit
    time_zone: str = ""


def unit_named(text: str) -> str:
    """Raises ValueError. Case matters only to tell Bps from bps."""
    name = "bytes/s" if text in ("Bps", "B/s") else text.lower().replace("bit/s", "bps")
    if name not in UNITS or re.fullmatch(r"[a-zA-Z]Bps", text):
        raise ValueError(f"{quoted(text)} is not one of {', '.join(UNITS)}")
    return name


def recorded_samples(loading: Loading, circuits: Circuits, origin: Origin) -> Iterator[Samples]:
    source = loading.source
    try:
        series = circuits.number(origin.circuit, origin.traffic_class)
        unit = unit_named(origin.unit) if origin.unit else ""
    except (BadCell, ValueError) as error:
        raise Refused(str(error)) from None
    if origin.time_zone and origin.time_zone not in available_timezones():
        raise Refused(unknown("time zone", origin.time_zone, ["UTC"]))
    zone = ZoneInfo(origin.time_zone) if origin.time_zone else loading.provider.zone
    recording, interval = read_recording(source), circuits.series[series].minutes * 60

    rows, times = _timed(loading, recording, zone)
    spacing = np.diff(np.unique(times))
    step = recording.step or (int(np.median(spacing)) if len(spacing) else interval)
    if any(reading.seconds for reading in rows):
        # An MRTG log thins out with age. Its newest part is all that can be billed.
        fine = [at for at, reading in enumerate(rows) if reading.seconds < 1.5 * interval]
        if coarse := len(rows) - len(fine):
            loading.outcome.note(f"Left out: {coarse:,} rows that each cover over {interval} s.")
        rows, times = [rows[at] for at in fine], [times[at] for at in fine]
    elif step >= 1.5 * interval:
        hint = " Give rrdtool xport --step and --maxrows." if recording.step else ""
        source.refuse(
            f"its samples are {step} s apart, and cannot be billed by {interval} s.{hint}"
        )

    stamps_end = origin.stamps == "end" if origin.stamps else recording.stamps_end
    samples = []
    for reading, time in zip(rows, times, strict=True):
        seconds = reading.seconds or step
        try:
            chosen = [reading.values[at] for at in directions(recording, len(reading.values))]
            rates = [_bps(text, unit or recording.unit, seconds, recording) for text in chosen]
        except (ValueError, IndexError) as error:
            loading.problems.add(Problem(str(error), source.name, reading.row, origin.circuit))
        else:
            samples.append(
                (series, reading.row, time - seconds * stamps_end, *[*rates, GAP, GAP][:2])
            )
    edge = "end" if stamps_end else "start"
    loading.outcome.note(f"Read as from {recording.tool}, each time being an interval's {edge}.")
    yield np.array(samples, SAMPLE)


def _timed(
    loading: Loading, recording: Recording, zone: ZoneInfo
) -> tuple[list[Reading], list[int]]:
    rows: list[Reading] = []
    candidates = []
    for reading in recording.readings:
        if len(rows) == MOST_READINGS:
            loading.source.refuse(f"one circuit's file is limited to {MOST_READINGS:,} rows")
        try:
            candidates.append(_instants(reading.time, zone, loading.source.options.month_first))
            rows.append(reading)
        except ValueError as error:
            loading.problems.add(
                Problem(str(error), loading.source.name, reading.row, column="time")
            )
    # In a file that runs newest first, the repeated hour's winter pass comes first.
    way = -1 if candidates and candidates[0] > candidates[-1] else 1
    repeated_hour = RepeatedHour()
    return rows, [repeated_hour.choose(None, one) for one in candidates[::way]][::way]


def _instants(text: str, zone: ZoneInfo, month_first: bool) -> tuple[int, ...]:
    if match := re.fullmatch(r"([0-9]{9,10})([0-9]{3})?(\.[0-9]+)?", text):
        if int(match[1]) >= day_number(LATEST) * DAY_SECONDS // 2:
            raise ValueError(f"{text} is too far in the future to be a Unix time")
        return (int(match[1]),)
    try:
        return instants(*parse_moment(text, month_first), zone)
    except ValueError as error:
        remedy = advice(command="use --time-zone", form="fill in “Time zone”")
        hint = f"; if its times are not the provider's, {remedy}" if "skipped" in str(error) else ""
        raise ValueError(f"{error}{hint}") from None


def _bps(text: str, unit: str, seconds: int, recording: Recording) -> int:
    if text.strip().lower() in _NO_VALUE:
        return GAP
    match = _VALUE.fullmatch(text.strip())
    if not match or (
        "," in text
        and (recording.delimiter == "," or re.fullmatch(r"[1-9]\d{0,2},\d{3}", match[1]))
    ):
        raise ValueError(f"{quoted(text)} is not a plain number; export it unformatted")
    number = Decimal(match[1].replace(",", "."))
    if match[3]:  # Grafana writes each value with its own unit.
        bits = number * _PREFIXES[match[2]] * (8 if match[3] == "B/s" else 1)
    elif unit:
        bits = number * UNITS[unit] if UNITS[unit] else number * 8 / seconds
    else:
        remedy = advice(
            command=f"Give --unit: {', '.join(UNITS)}.", form="Choose one under “Unit”."
        )
        raise Refused(f"The file does not say its unit. {remedy}")
    return to_bps(bits / BPS_PER_MBPS)
