"""Putting one series' samples on its tariff's grid of intervals."""

from typing import NamedTuple

import numpy as np

from orders.traffic.packing import GAP, Numbers
from orders.traffic.spool import Samples

_USUAL_STEPS = np.array([1, 2, 5, 10, 15, 20, 30, 60, 120, 180, 300, 600, 900])


class Placed(NamedTuple):
    slots: Numbers  # intervals since 1970
    rates: Numbers  # by slot, by direction
    step: int  # the file's own seconds between samples


def clashes(samples: Samples) -> list[tuple[int, int]]:
    """Pairs of rows that give one moment different values. A gap contradicts nothing."""
    known = samples[(samples["down"] != GAP) | (samples["up"] != GAP)]
    earlier, later = known[:-1], known[1:]
    differs = (earlier["down"] != later["down"]) | (earlier["up"] != later["up"])
    found = (earlier["time"] == later["time"]) & differs
    return list(zip(earlier["row"][found].tolist(), later["row"][found].tolist(), strict=True))


def place(samples: Samples, seconds: int) -> Placed:
    """A stamp that is a little off goes to the nearest interval; finer samples are averaged."""
    times, starts = np.unique(samples["time"], return_index=True)
    rates = np.maximum.reduceat(np.stack([samples["down"], samples["up"]], axis=1), starts)
    step = int(np.median(np.diff(times))) if len(times) > 1 else seconds
    own = min(int(_USUAL_STEPS[np.abs(_USUAL_STEPS - step).argmin()]), seconds)
    slots, starts = np.unique((times + own // 2) // own * own // seconds, return_index=True)

    counts = np.add.reduceat((rates != GAP).astype(np.int64), starts)
    sums = np.add.reduceat(np.maximum(rates, 0), starts)
    means = (2 * sums + counts) // (2 * np.maximum(counts, 1))
    return Placed(slots, np.where(counts > 0, means, GAP), step)
