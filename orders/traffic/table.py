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

from orders.cells import read_instants
from orders.traffic.circuits import Circuits
from orders.traffic.packing import BPS_PER_MBPS, GAP, MOST_MBPS, Numbers
from orders.traffic.spool import SAMPLE, Samples
from wholesale.clocks import RepeatedHour, instants
from wholesale.money import round_to
from wholesale.tables import BadCell, Columns, Row, Table
from wholesale.tables.cells import parse_moment
from wholesale.tables.files import Cells
from wholesale.tables.table import clean

COLUMNS = Columns(("circuit", "time", "down_mbps"), ("up_mbps", "class"))
GAP_WORDS = frozenset({"", "nan", "-nan", "null", "none", "undefined", "u", "n/a", "#n/a"})

_BLOCK = 20_000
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

    def blocks(self) -> Iterator[Samples]:
        positions = self._table.positions
        width = max(positions.values()) + 1
        for first, rows in self._table.blocks(_BLOCK):
            samples = np.zeros(len(rows), SAMPLE)
            samples["row"] = np.arange(first, first + len(rows))
            if set(map(len, rows)) == {width} and len(positions) == width:
                self._read_columns(samples, rows)
            else:
                self._read_columns(samples, self._squared(rows, width))
            unread = np.zeros(len(rows), bool)
            for name in ("series", "time", "down", "up"):
                unread |= samples[name] == _UNREAD
            again = ((first + int(at), rows[at]) for at in np.flatnonzero(unread))
            for row, values in self._table.parse_some(again, self._read_row):
                samples[row.number - first], unread[row.number - first] = values, False
            yield samples[~unread]

    def _squared(self, rows: list[Cells], width: int) -> list[Cells]:
        """Ragged rows at the header's width. One with stray cells is blanked, to be read again."""
        named = set(self._table.positions.values())
        return [
            [""] * width
            if any(cell for position, cell in enumerate(cells) if position not in named)
            else (cells + [""] * width)[:width]
            for cells in rows
        ]

    def _read_columns(self, samples: Samples, rows: list[Cells]) -> None:
        columns, count = list(zip(*rows, strict=True)), len(rows)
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
            mbps = np.array([cell or "nan" for cell in cells], np.float64)
        except ValueError:
            return self._rates.column(cells, len(cells))
        # A double holds every whole number of bits a second in range, so rounding loses nothing.
        in_range = (mbps >= 0) & (mbps <= MOST_MBPS)
        bps = np.where(in_range, np.rint(np.where(in_range, mbps, 0) * BPS_PER_MBPS), _UNREAD)
        return np.where(np.isnan(mbps), GAP, bps).astype(np.int64)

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
        series = self._circuits.number(row.text("circuit"), row.text("class"))
        time = self._repeated_hour.choose(series, read_instants(row, "time", self._zone))
        rates = []
        for column in ("down_mbps", "up_mbps"):
            try:
                rates.append(self._rate(row.raw(column)))
            except ValueError as error:
                raise BadCell(column, str(error)) from None
        return series, row.number, time, *rates
