"""Reading samples from a table of circuit, time, class and Mbps.

A month is millions of rows, so each block is read a column at a time. Only a row that this
cannot make out goes through the ordinary reader, which either reads it or says what is wrong.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from orders.cells import read_instants, read_service
from orders.traffic.circuits import Circuits
from orders.traffic.packing import BPS_PER_MBPS, GAP, MOST_MBPS, Numbers
from orders.traffic.spool import SAMPLE, Samples
from wholesale.tables import BadCell, Columns, Row, Table
from wholesale.tables.cells import parse_moment
from wholesale.tables.files import Cells
from wholesale.tables.rows import clean
from wholesale.values.clocks import RepeatedHour, instants
from wholesale.values.money import round_to

COLUMNS = Columns(("circuit", "time", "down_mbps"), ("up_mbps", "class"), most_rows=40_000_000)
GAP_WORDS = frozenset({"", "nan", "-nan", "null"})

_AS_NAN = dict.fromkeys(("", "null", "NULL"), "nan")
# Rows are turned into columns a few at a time: more would keep waking the garbage collector.
_FEW_ROWS = 200
_BLOCK = 5_000
_UNREAD = -2
_SCIENTIFIC = re.compile(r"-?\d+(\.\d*)?e[+-]?\d{1,2}", re.IGNORECASE | re.ASCII)


class _Lookup(dict[Any, int]):
    """Works each distinct cell out once."""

    def __init__(self, work_out: Callable[[Any], int]) -> None:
        self._work_out = work_out

    def __missing__(self, key: Any) -> int:
        if len(self) > 200_000:
            self.clear()
        try:
            self[key] = self._work_out(key)
        except (BadCell, ValueError):
            self[key] = _UNREAD
        return self[key]

    def column(self, cells: Any, count: int) -> Numbers:
        return np.fromiter(map(self.__getitem__, cells), np.int64, count)


def _floats(cells: Sequence[str]) -> NDArray[np.float64]:
    try:
        return np.array(cells, np.float64)
    except ValueError:
        return np.array(list(map(_AS_NAN.get, cells, cells)), np.float64)


def to_bps(mbps: Decimal) -> int:
    if mbps < 0:
        raise ValueError("traffic cannot be negative")
    if mbps > MOST_MBPS:
        raise ValueError(f"{mbps:f} is over {MOST_MBPS:,} Mbps; is it in another unit?")
    return int(round_to(mbps * BPS_PER_MBPS, 0))


class SampleTable:
    def __init__(self, table: Table, circuits: Circuits, zone: ZoneInfo) -> None:
        self._table, self._circuits, self._zone = table, circuits, zone
        self._series = _Lookup(lambda cells: circuits.number(*map(clean, cells)))
        self._times = _Lookup(self._certain_time)
        self._rates = _Lookup(lambda cell: self._rate(clean(cell)))
        self._repeated_hour = RepeatedHour()
        self._stray: dict[int, Cells] = {}

    def blocks(self) -> Iterator[Samples]:
        for first, columns in self._columns():
            samples = np.zeros(len(columns[0]), SAMPLE)
            samples["row"] = np.arange(first, first + len(samples))
            self._read_columns(samples, columns)
            unread = np.zeros(len(samples), bool)
            for name in ("series", "time", "down", "up"):
                unread |= samples[name] == _UNREAD
            again = (
                (first + at, self._stray.pop(first + at, []) or [cells[at] for cells in columns])
                for at in np.flatnonzero(unread).tolist()
            )
            for row, values in self._table.parse_some(again, self._read_row):
                samples[row.number - first], unread[row.number - first] = values, False
            yield samples[~unread]

    def _columns(self) -> Iterator[tuple[int, list[Cells]]]:
        """Each block's columns, with the number of its first row."""
        if (rest := (yield from self._table.plain_columns())) is None:
            return
        width = max(self._table.positions.values()) + 1
        is_all_named = len(self._table.positions) == width
        start, columns = 0, list[Cells]()
        for first, rows in self._table.blocks(_FEW_ROWS, rest):
            if not columns:
                start, columns = first, [[] for _ in range(width)]
            if not is_all_named or set(map(len, rows)) != {width}:
                rows = [self._squared(n, cells, width) for n, cells in enumerate(rows, first)]
            for column, cells in zip(columns, zip(*rows, strict=True), strict=True):
                column.extend(cells)
            if len(columns[0]) >= _BLOCK:
                yield start, columns
                columns = []
        if columns:
            yield start, columns

    def _squared(self, number: int, cells: Cells, width: int) -> Cells:
        """A row at the header's width. One with stray cells is blanked, to be read again."""
        named = self._table.positions.values()
        if any(cell for position, cell in enumerate(cells) if position not in named):
            self._stray[number] = cells
            return [""] * width
        return (cells + [""] * width)[:width]

    def _read_columns(self, samples: Samples, columns: list[Cells]) -> None:
        count = len(samples)
        cells = {name: columns[position] for name, position in self._table.positions.items()}
        names = zip(cells["circuit"], cells.get("class") or [""] * count, strict=True)
        samples["series"] = self._series.column(names, count)
        samples["time"] = self._times.column(cells["time"], count)
        samples["down"] = self._rate_column(cells["down_mbps"])
        samples["up"] = self._rate_column(cells["up_mbps"]) if "up_mbps" in cells else GAP

    def _rate_column(self, cells: Sequence[str]) -> Numbers:
        if not self._table.has_decimal_points or "_" in "".join(cells):
            return self._rates.column(cells, len(cells))
        try:
            mbps = _floats(cells)
        except ValueError:
            return self._rates.column(cells, len(cells))
        in_range = (mbps >= 0) & (mbps <= MOST_MBPS)
        unrounded = np.where(in_range, mbps, 0) * BPS_PER_MBPS
        rounded = np.rint(unrounded)
        bps = np.select([in_range, np.isnan(mbps)], [rounded, GAP], _UNREAD).astype(np.int64)
        # A double is good to a hundredth of a bit a second here, so only a half needs the digits.
        for at in np.flatnonzero(np.abs(unrounded - rounded) > 0.49).tolist():
            bps[at] = self._rates[cells[at]]
        return bps

    def _rate(self, text: str) -> int:
        if text.lower() in GAP_WORDS:
            return GAP
        is_scientific = _SCIENTIFIC.fullmatch(text)
        return to_bps(Decimal(text) if is_scientific else self._table.number(text, money=False))

    def _certain_time(self, cell: str) -> int:
        moment = parse_moment(clean(cell), self._table.source.options.month_first)
        candidates = instants(*moment, self._zone)
        return candidates[0] if len(candidates) == 1 else _UNREAD

    def _read_row(self, row: Row) -> tuple[int, ...]:
        series = self._circuits.number(read_service(row, "circuit"), row.text("class"))
        time = self._repeated_hour.choose(series, read_instants(row, "time", self._zone))
        rates = []
        for column in ("down_mbps", "up_mbps"):
            try:
                rates.append(self._rate(row.raw(column)))
            except ValueError as error:
                raise BadCell(column, str(error)) from None
        return series, row.number, time, *rates
