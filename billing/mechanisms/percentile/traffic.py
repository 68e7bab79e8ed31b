"""Adding an operator's circuits up, and taking the percentile."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from orders.rules.records import Spell
from orders.traffic.packing import BPS_PER_MBPS, GAP, Numbers
from pricing.rules.usage import Percentile
from wholesale.values.clocks import local, midnight
from wholesale.values.periods import Period

# Weights have two decimals, so sums in hundredths of a bit a second are whole numbers.
_HUNDREDTHS = 100
UNITS_PER_MBPS = BPS_PER_MBPS * _HUNDREDTHS


@dataclass(frozen=True)
class Grid:
    """A month's intervals in the provider's time: an hour's more or fewer if the clocks change."""

    month: Period
    zone: ZoneInfo
    minutes: int

    @cached_property
    def slots(self) -> range:
        """Counted from 1970, as samples are stored."""
        return range(*(midnight(day, self.zone) // (self.minutes * 60) for day in self.month))

    def part(self, days: Period) -> slice:
        start = self.slots.start
        return slice(*(midnight(day, self.zone) // (self.minutes * 60) - start for day in days))

    def time_of(self, position: int) -> datetime:
        return local((self.slots.start + position) * self.minutes * 60, self.zone)


class Peak(NamedTuple):
    mbps: Fraction
    at: datetime
    dropped: int


class Traffic:
    """One month of one tariff, summed circuit by circuit."""

    def __init__(self, tariff: Percentile, grid: Grid) -> None:
        self.tariff, self.grid = tariff, grid
        self._sums = np.zeros(len(grid.slots), np.int64)
        self._sampled = np.zeros(len(grid.slots), bool)
        # The month's summed values, by how the circuits stood when they carried them.
        self.volumes: Counter[Spell] = Counter()
        self.circuits = 0

    def add(self, spells: Iterable[Spell], classes: Mapping[str, Numbers]) -> None:
        """A circuit's samples count only on the days of `spells`."""
        has_samples = False
        for spell in spells:
            part = self.grid.part(spell.period)
            for name, weight in self.tariff.weights.items():
                if name in classes:
                    higher = classes[name][:, part].max(axis=0)
                    self._sampled[part] |= higher != GAP
                    has_samples |= bool((higher != GAP).any())
                    rates, factor = np.maximum(higher, 0), int(weight * _HUNDREDTHS)
                    self._sums[part] += rates * factor
                    self.volumes[spell] += int(rates.sum()) * factor
        self.circuits += has_samples

    @property
    def values(self) -> Numbers:
        """Each interval's sum, in UNITS_PER_MBPS, or GAP."""
        return np.where(self._sampled, self._sums, GAP)

    @property
    def expected(self) -> int:
        return len(self._sampled)

    @property
    def present(self) -> int:
        return int(self._sampled.sum())

    @property
    def is_thin(self) -> bool:
        return not self.present or self.present * 100 < self.tariff.least_sampled * self.expected

    def peak(self) -> Peak | None:
        """By nearest rank: drop the highest, and take the highest left, at its earliest time."""
        if not self.present:
            return None
        dropped = int(self.present * (100 - self.tariff.percentile) // 100)
        value = np.sort(self._sums[self._sampled])[-1 - dropped]
        earliest = int(np.argmax(self.values == value))
        return Peak(Fraction(int(value), UNITS_PER_MBPS), self.grid.time_of(earliest), dropped)

    def hourly_peaks(self) -> list[int | None]:
        """In kbps, for a chart that stays as it was billed when samples are later replaced."""
        hours = self.values[: self.expected - self.expected % (60 // self.grid.minutes)]
        peaks = hours.reshape(-1, 60 // self.grid.minutes).max(axis=1).tolist()
        return [None if peak == GAP else peak * 1000 // UNITS_PER_MBPS for peak in peaks]
