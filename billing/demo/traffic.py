"""Invented traffic and sessions: quiet before dawn, busiest in the evening, the same every run."""

import random
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime, time
from functools import lru_cache
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from billing.demo.clerk import Row
from billing.mechanisms.percentile.traffic import Grid
from pricing.rules.usage import DEFAULT_CLASS
from wholesale.values.clocks import local
from wholesale.values.periods import Period

HEADER = "circuit,time,class,down_mbps\n"

# Of the evening's peak, at every second hour from midnight.
_SHAPE = [0.46, 0.19, 0.10, 0.14, 0.31, 0.40, 0.45, 0.48, 0.60, 0.77, 0.97, 0.94]


@dataclass(frozen=True)
class Circuit:
    reference: str
    operator: str
    minutes: int
    # Its operator's lines whose products start like this are the ones that it carries.
    carries: str
    kbps_a_line: int  # on an ordinary evening
    classes: Mapping[str, float] = field(default_factory=lambda: {DEFAULT_CLASS: 1})


def sample_lines(
    circuit: Circuit, month: Period, zone: ZoneInfo, *, mbps: float, silent: range = range(0)
) -> Iterator[str]:
    """Each class's rows under HEADER, peaking near `mbps`, with none on the `silent` days."""
    stamps, days, shape = _month_shape(Grid(month, zone, circuit.minutes))
    dice = np.random.default_rng(zlib.crc32(f"{circuit.reference} {month.start}".encode()))
    rates = mbps * shape * dice.normal(1, 0.06, 32)[days]
    heard = ~np.isin(days, silent)
    for name, share in circuit.classes.items():
        down = (rates * share * dice.normal(1, 0.035, len(rates)))[heard]
        pairs = zip(stamps[heard].tolist(), down.tolist(), strict=True)
        yield "".join([f"{circuit.reference},{stamp},{name},{rate:.2f}\n" for stamp, rate in pairs])


@lru_cache(maxsize=4)
def _month_shape(grid: Grid) -> tuple[NDArray[np.str_], NDArray[np.int64], NDArray[np.float64]]:
    """For each interval: its time, its day of the month, and how busy it usually is."""
    times = [local(slot * grid.minutes * 60, grid.zone) for slot in grid.slots]
    hours = np.array([at.hour + at.minute / 60 for at in times])
    shape = np.interp(hours, range(0, 24, 2), _SHAPE, period=24)
    # People are at home all day at the weekend.
    shape = np.where([at.weekday() >= 5 for at in times], 1.05 * shape**0.8, shape)
    return np.array([at.isoformat() for at in times]), np.array([at.day for at in times]), shape


def sessions(service: str, month: Period, *, minutes_a_day: int) -> Iterator[Row]:
    dice = random.Random(f"{service} {month.start}")
    for day in month.each_day():
        start = datetime.combine(day, time(dice.randint(17, 21), dice.randrange(60)))
        minutes = round(minutes_a_day * dice.uniform(0.3, 1.7))
        yield {"service": service, "start": start, "minutes": minutes}
