"""A file's header and rows, with each problem traced to its row and column."""

import re
from collections import Counter
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from itertools import islice, repeat
from typing import TypeVar

from wholesale.tables.cells import Mark, number_readings
from wholesale.tables.files import Cells, Grid, SourceFile, top_rows
from wholesale.tables.limits import MOST_ROWS
from wholesale.tables.rows import BadCell, Row, clean
from wholesale.values.advice import advice
from wholesale.values.codes import fold
from wholesale.values.problems import Problem, Problems, quoted, unknown

T = TypeVar("T")

# As a workbook's number is spelled. With a zero at the end of its decimals, it was typed as text.
_NUMERIC_CELL = re.compile(r"-?[0-9]+(\.[0-9]*[1-9])?")


@dataclass(frozen=True)
class Columns:
    required: tuple[str, ...]
    optional: tuple[str, ...] = ()
    # The column that names a row in a message; the first one unless stated.
    reference: str = ""
    # Whether a column with any other name is welcome.
    open_ended: bool = False
    most_rows: int = MOST_ROWS

    @property
    def names(self) -> tuple[str, ...]:
        return self.required + self.optional


class Table:
    def __init__(self, source: SourceFile, columns: Columns, problems: Problems) -> None:
        self.source, self.columns, self.problems = source, columns, problems
        # Each column and code that a row has looked up so far.
        self.chosen: set[tuple[str, str]] = set()
        self._grid, self._header_row, header = self._find_header()
        self.positions = self._read_header(header)
        self._header = [fold(clean(cell)) for cell in header]
        if not self._grid.delimiter or source.most_rows > columns.most_rows + self._header_row + 1:
            filled = (cells for cells in self._body() if any(cells))
            if next(islice(filled, columns.most_rows, None), None):
                source.refuse(
                    f"this kind of file is limited to {columns.most_rows:,} rows; split it"
                )

    def parse(self, read: Callable[[Row], T]) -> Iterator[tuple[Row, T]]:
        """Each row that `read` accepts, with its result. The others become problems."""
        return self.parse_some(enumerate(self._body(), self._header_row + 1), read)

    def plain_columns(self) -> Generator[tuple[int, list[Cells]], None, int | None]:
        """Raw columns in blocks, with each first row's number, while the text stays plain.

        Splitting is several times as fast as the csv module, but cannot read quotes or ragged
        rows. At the first block with either it returns the row from which `blocks` must carry on.
        """
        delimiter, width = self._grid.delimiter, max(self.positions.values()) + 1
        number = self._header_row + 1
        if not delimiter or len(self.positions) != width:
            return number
        with self.source.open_text() as text:
            if any(line.count('"') % 2 for line in islice(text, self._header_row)):
                return number
            while lines := text.readlines(200_000):
                block = "".join(lines).replace("\r\n", "\n").removesuffix("\n")
                is_square = set(map(str.count, lines, repeat(delimiter))) == {width - 1}
                if not is_square or '"' in block or "\r" in block:
                    return number
                cells = block.replace("\n", delimiter).split(delimiter)
                yield number, [cells[position::width] for position in range(width)]
                number += len(lines)
        return None

    def blocks(self, size: int, number: int) -> Iterator[tuple[int, list[Cells]]]:
        """Raw rows, with the number of the first, for a file too long to read a row at a time."""
        body = islice(self._grid.rows(), number - 1, None)
        while block := list(islice(body, size)):
            yield number, block
            number += len(block)

    def parse_some(
        self, rows: Iterable[tuple[int, Cells]], read: Callable[[Row], T]
    ) -> Iterator[tuple[Row, T]]:
        width, named = max(self.positions.values()) + 1, set(self.positions.values())
        gaps = [position for position in range(width) if position not in named]
        for number, cells in rows:
            if not clean("".join(cells)):
                continue
            cells += [""] * (width - len(cells))
            row = Row(self, number, cells)
            try:
                unnamed = cells[width:] + [cells[gap] for gap in gaps] if gaps else cells[width:]
                if unnamed and (stray := clean("".join(unnamed))):
                    raise BadCell("", f"{quoted(stray)} is under no heading")
                value = read(row)
            except BadCell as bad:
                if [fold(clean(cell)) for cell in cells[:width]] == self._header[:width]:
                    row.refuse(
                        "the header is repeated, as where two files are joined; delete this row"
                    )
                else:
                    row.refuse(bad.cause, bad.column)
            else:
                yield row, value

    def number(self, text: str, *, money: bool) -> Decimal:
        readings, stated = number_readings(text), self.source.options.decimal
        if not self._grid.delimiter and _NUMERIC_CELL.fullmatch(text):
            return readings["point"]
        if stated and stated not in readings:
            raise ValueError(f"{quoted(text)} is not a number with a decimal {stated}")
        if len(set(readings.values())) == 1:
            return next(iter(readings.values()))
        if mark := stated or self._decimal_mark:
            return readings[mark]
        # Where commas part the cells, 2.125 is a decimal. Nobody writes a price of 1.60 as 1.600.
        if self._grid.delimiter == "," and "." in text and not (money and text.endswith("0")):
            return readings["point"]
        low, high = sorted(readings.values())
        how = advice(command="with --decimal point or --decimal comma", form="under “Decimal mark”")
        raise ValueError(
            f"{quoted(text)} could be {low.normalize():f} or {high:f}; say which {how}"
        )

    @property
    def has_decimal_points(self) -> bool:
        """Whether 2.125 can only be a decimal here."""
        if stated := self.source.options.decimal:
            return stated == "point"
        return self._grid.delimiter in ("", ",") or self._decimal_mark == "point"

    @cached_property
    def _decimal_mark(self) -> Mark | None:
        """The mark that the file's other numbers prove, if they agree."""
        marks: set[Mark] = set()
        for cells in islice(self._body(), 50_000):
            for cell in cells:
                if "." in cell or "," in cell:
                    with suppress(ValueError):
                        if len(readings := number_readings(clean(cell))) == 1:
                            marks.update(readings)
        return marks.pop() if len(marks) == 1 else None

    def _body(self) -> Iterator[Cells]:
        return islice(self._grid.rows(), self._header_row, None)

    def _find_header(self) -> tuple[Grid, int, Cells]:
        """The row, on any sheet or at any delimiter, that names the most of our columns."""
        required = {fold(name) for name in self.columns.required}
        known = {fold(name) for name in self.columns.names}
        best, best_score = None, (0, 0)
        for grid in self.source.grids():
            for number, cells in enumerate(top_rows(grid), 1):
                names = {fold(clean(cell)) for cell in cells}
                if (score := (len(names & required), len(names & known))) > best_score:
                    best, best_score = (grid, number, cells), score
        if best is None:
            expected = ", ".join(self.columns.required)
            self.source.refuse(f"no header row was found with the columns {expected}")
        return best

    def _read_header(self, header: Cells) -> dict[str, int]:
        known = {fold(name): name for name in self.columns.names}
        named = [(position, text) for position, cell in enumerate(header) if (text := clean(cell))]
        causes = [
            f"the column {quoted(name)} is there {count} times; keep one"
            for name, count in Counter(fold(text) for _, text in named).items()
            if count > 1
        ]
        positions = {}
        for position, text in named:
            if fold(text) not in known and not self.columns.open_ended:
                causes.append(unknown("column", text, self.columns.names))
            positions[known.get(fold(text), fold(text).replace("-", "_"))] = position
        causes += [
            f"the column {n} is missing" for n in self.columns.required if n not in positions
        ]
        problems = Problems()
        for cause in causes:
            problems.add(Problem(cause, file=self.source.name, row=self._header_row))
        problems.refuse_if_any()
        return positions
