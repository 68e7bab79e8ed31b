"""Sorting a file's samples by circuit, on disk, so that memory does not grow with the file."""

from collections.abc import Iterator
from contextlib import ExitStack
from tempfile import SpooledTemporaryFile
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

# `series` is a number from Circuits, `row` is the row of the file and `time` is Unix time.
SAMPLE = np.dtype([("series", "i4"), ("row", "i4"), ("time", "i8"), ("down", "i8"), ("up", "i8")])
Samples = NDArray[Any]

_PILES = 64


def runs_of(samples: Samples, keys: NDArray[Any]) -> list[Samples]:
    """Split wherever the key changes."""
    return np.split(samples, np.flatnonzero(np.diff(keys)) + 1) if len(samples) else []


class Spool(ExitStack):
    def __init__(self) -> None:
        super().__init__()
        self._piles: dict[int, IO[bytes]] = {}

    def add(self, samples: Samples) -> None:
        samples = samples[np.argsort(samples["series"] % _PILES, kind="stable")]
        for run in runs_of(samples, samples["series"] % _PILES):
            if (pile := int(run["series"][0]) % _PILES) not in self._piles:
                self._piles[pile] = self.enter_context(SpooledTemporaryFile(max_size=500_000))  # noqa: SIM115
            self._piles[pile].write(run.tobytes())

    def by_series(self) -> Iterator[Samples]:
        """Each series' samples by time, and then as the file gave them."""
        for pile in self._piles.values():
            pile.seek(0)
            samples = np.frombuffer(pile.read(), SAMPLE)
            samples = samples[np.lexsort((samples["time"], samples["series"]))]
            yield from runs_of(samples, samples["series"])
