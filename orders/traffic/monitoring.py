"""Reading one circuit's samples as monitoring tools write them.

rrdtool, Cacti and MRTG stamp an interval with its end. A plain table, and Grafana over most of its
data sources, stamp it with its start.
"""

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, pairwise
from typing import Any, NamedTuple

from wholesale.tables import SourceFile
from wholesale.tables.files import Grid, top_rows
from wholesale.tables.rows import clean
from wholesale.tables.xml import read_whole, read_xml

_FETCH_LINE = re.compile(r"\s*(\d{9,10}):\s+(.*)")
_MRTG_START = re.compile(r"\s*\d{9,10} -?\d+ -?\d+\s*[\r\n]+\d{9,10}( \d+){4}\s")
_TIME_LIKE = re.compile(r"\d{9,13}(\.\d+)?|\d{1,4}[-/. ]\w{1,9}[-/. ]\d{1,4}([ T,].*)?")
_DIRECTIONS = [re.compile(r"(?<![a-z])(in|inbound|incoming|down|rx)(?![a-z])|received")]
_DIRECTIONS.append(re.compile(r"(?<![a-z])(out|outbound|outgoing|up|tx)(?![a-z])|sent|transmit"))


class Reading(NamedTuple):
    row: int
    time: str
    values: Sequence[str]
    seconds: int = 0  # that it covers, where that differs from row to row


@dataclass(frozen=True)
class Recording:
    tool: str
    readings: Iterable[Reading]
    names: Sequence[str] = ()
    stamps_end: bool = False
    step: int = 0  # in seconds, where the file states it
    unit: str = ""  # likewise
    delimiter: str = ""


def read_recording(source: SourceFile) -> Recording:
    with source.open_bytes() as stream:
        if stream.read(2) in (b"PK", b"\xd0\xcf"):
            return _table(source)
    with source.open_text() as text:
        start = text.read(4000)
    if start.lstrip().startswith("<"):
        return _xport_xml(source)
    if start.lstrip().startswith("{"):
        return _xport_json(source)
    if _MRTG_START.match(start):
        return Recording("MRTG", _mrtg(source), stamps_end=True, unit="bytes/s")
    if any(_FETCH_LINE.fullmatch(line) for line in start.splitlines()[:4]):
        first = start.splitlines()[0]
        names = [] if _FETCH_LINE.fullmatch(first) else first.split()
        return Recording("rrdtool fetch", _fetch(source), names, stamps_end=True)
    return _table(source)


def directions(recording: Recording, count: int) -> list[int]:
    """Which of a row's values are the two directions. Raises ValueError."""
    if count <= 2:
        return list(range(count))
    names = [name.lower() for name in recording.names]
    found = [[at for at, name in enumerate(names) if way.search(name)] for way in _DIRECTIONS]
    if any(len(places) != 1 for places in found):
        raise ValueError(f"it has {count} series; export only the circuit's inbound and outbound")
    return [places[0] for places in found]


def _xport(
    source: SourceFile, meta: Any, rows: list[tuple[str, list[str]]], names: Any
) -> Recording:
    """Where rows have no times they are counted back from the end: versions differ on `start`."""
    try:
        end, step = int(meta["end"]), int(meta["step"])
    except (KeyError, TypeError, ValueError, OverflowError):
        end = step = 0
    if step <= 0:
        source.refuse("this is not rrdtool xport output: it gives no end and step")
    readings = (
        Reading(number, time or str(end - (len(rows) - number) * step), values)
        for number, (time, values) in enumerate(rows, 1)
    )
    return Recording("rrdtool xport", readings, list(map(str, names)), stamps_end=True, step=step)


def _xport_xml(source: SourceFile) -> Recording:
    root = read_xml(source)
    meta = {element.tag: element.text for element in root.findall("meta/*")}
    rows = [
        (row.findtext("t", ""), [cell.text or "" for cell in row if cell.tag != "t"])
        for row in root.findall("data/row")
    ]
    return _xport(source, meta, rows, [entry.text for entry in root.findall("meta/legend/entry")])


def _xport_json(source: SourceFile) -> Recording:
    try:
        document = json.loads(
            read_whole(source), parse_float=str, parse_int=str, parse_constant=str
        )
        meta, rows = document["meta"], []
        names = list(meta["legend"])
        for row in document["data"]:
            cells = ["" if cell is None else str(cell) for cell in row]
            rows.append((cells.pop(0) if len(cells) > len(names) else "", cells))
    except (ValueError, KeyError, TypeError, RecursionError):
        source.refuse("this is not the JSON that rrdtool xport writes")
    return _xport(source, meta, rows, names)


def _lines(source: SourceFile) -> Iterator[tuple[int, str]]:
    with source.open_text() as text:
        yield from ((number, line.strip()) for number, line in enumerate(text, 1) if line.strip())


def _fetch(source: SourceFile) -> Iterator[Reading]:
    for number, line in _lines(source):
        if match := _FETCH_LINE.fullmatch(line):
            yield Reading(number, match[1], match[2].split())
        elif number > 1:
            source.refuse("this is not a line of rrdtool fetch output", number)


def _mrtg(source: SourceFile) -> Iterator[Reading]:
    """Newest first, after a line of counters. Each row is the mean since the row below it."""
    rows = ((number, line.split()) for number, line in islice(_lines(source), 1, None))
    for (number, cells), (below, earlier) in pairwise(rows):
        for at, one in (number, cells), (below, earlier):
            if len(one) != 5 or not re.fullmatch(r"[0-9]{9,10}", one[0]):
                source.refuse("this is not a line of an MRTG log", at)
        if (seconds := int(cells[0]) - int(earlier[0])) > 0:
            yield Reading(number, cells[0], cells[1:3], seconds)


def _table(source: SourceFile) -> Recording:
    """A row's first cell is its time. Whatever stands above the first such row describes it."""
    best: tuple[Grid, list[list[str]], int] | None = None
    for grid in source.grids():
        top = [[clean(cell) for cell in cells] for cells in top_rows(grid)]
        timed = (
            at for at, cells in enumerate(top) if len(cells) > 1 and _TIME_LIKE.fullmatch(cells[0])
        )
        # A decimal comma would split a row too, but leaves its true delimiter in the first cell.
        if (first := next(timed, None)) is not None and not re.search(r"[;\t|]", top[first][0]):
            best = best or (grid, top[:first], first)
    if best is None:
        source.refuse("no row starts with a time and has a value after it")
    grid, above, first = best
    stated = {c[0].rstrip(":").lower(): c[1].lower() for c in above if len(c) > 1}
    names = next((cells[1:] for cells in reversed(above) if any(cells)), [])
    readings = (
        Reading(number, clean(cells[0]), [clean(cell) for cell in cells[1:]])
        for number, cells in islice(enumerate(grid.rows(), 1), first, None)
        if clean("".join(cells))
    )
    is_cacti = "vertical label" in stated or {"title", "step"} <= stated.keys()
    units = {"bits per second": "bps", "bytes per second": "bytes/s"}
    in_mbps = names and all("mbps" in name.lower() for name in names)
    return Recording(
        "Cacti" if is_cacti else "a table",
        readings,
        names,
        stamps_end=is_cacti,
        unit="mbps" if in_mbps else units.get(stated.get("vertical label", ""), ""),
        delimiter=grid.delimiter,
    )
