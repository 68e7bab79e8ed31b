"""A month of values as the shapes of an SVG, which `templates/worksheets/chart.html` writes out.

Coordinates are whole numbers or text, so that no locale can put a comma in one.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

from wholesale.values.periods import Period

_LEFT, _RIGHT, _TOP, _BOTTOM = 56, 796, 24, 224
_MOST_TICKS = 5


class Tick(NamedTuple):
    at: int
    label: str


class Span(NamedTuple):
    start: str
    width: str


class Level(NamedTuple):
    """A line across the chart, such as a percentile or an allowance."""

    value: float
    label: str


class Limit(NamedTuple):
    """A line that steps up and down, with a height for each of the chart's values."""

    values: Sequence[float | None]
    label: str


@dataclass(frozen=True, kw_only=True)
class Chart:
    """`values` are spread evenly over the month. None is a gap, which is never drawn as zero."""

    caption: str
    unit: str
    month: Period
    values: Sequence[float | None]
    level: Level | None = None
    limit: Limit | None = None
    gap_label: str = "No samples"

    left, right, top, bottom, height = _LEFT, _RIGHT, _TOP, _BOTTOM, _BOTTOM - _TOP

    @property
    def outline(self) -> str:
        """A path with one closed shape for each run of values, flat across each of them."""
        shapes = []
        for run in self._runs(known=True):
            steps = "".join(f"V{self._y(self.values[at] or 0)}H{self._x(at + 1)}" for at in run)
            shapes.append(f"M{self._x(run[0])} {_BOTTOM}{steps}V{_BOTTOM}Z")
        return "".join(shapes)

    @property
    def gaps(self) -> list[Span]:
        width = (_RIGHT - _LEFT) / len(self.values)
        return [Span(self._x(run[0]), f"{len(run) * width:.1f}") for run in self._runs(known=False)]

    @property
    def level_at(self) -> str:
        return self._y(self.level.value) if self.level else ""

    @property
    def limit_line(self) -> str:
        heights = self.limit.values if self.limit else ()
        return "".join(
            f"{'L' if at and heights[at - 1] is not None else 'M'}{self._x(at)} {self._y(height)}"
            f"H{self._x(at + 1)}"
            for at, height in enumerate(heights)
            if height is not None
        )

    @property
    def scale(self) -> list[Tick]:
        step, count = self._steps
        places = max(0, -math.floor(math.log10(step)))
        return [
            Tick(round(_BOTTOM - self.height * n / count), f"{n * step:,.{places}f}")
            for n in range(count + 1)
        ]

    @property
    def days(self) -> list[Tick]:
        days = list(self.month.each_day())
        width = (_RIGHT - _LEFT) / len(days)
        return [Tick(round(_LEFT + (day.day - 0.5) * width), str(day.day)) for day in days]

    @cached_property
    def _steps(self) -> tuple[float, int]:
        """A round step for the scale, and how many of them reach the highest value."""
        lines = [self.level and self.level.value, *(self.limit.values if self.limit else ())]
        most = max(filter(None, [*self.values, *lines]), default=1)
        power = 10 ** math.floor(math.log10(most / _MOST_TICKS))
        step = next(n * power for n in (1, 2, 5, 10, 20) if n * power * _MOST_TICKS >= most)
        return step, math.ceil(most / step)

    def _runs(self, *, known: bool) -> Iterator[list[int]]:
        runs = groupby(range(len(self.values)), lambda at: self.values[at] is not None)
        return (list(run) for is_known, run in runs if is_known == known)

    def _x(self, position: int) -> str:
        return f"{_LEFT + (_RIGHT - _LEFT) * position / len(self.values):.1f}"

    def _y(self, value: float) -> str:
        step, count = self._steps
        return f"{_BOTTOM - self.height * value / (step * count):.1f}"
