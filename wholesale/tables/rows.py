"""One row of a table, and the readers of its cells."""

import re
import unicodedata
from collections.abc import Callable, Mapping
from datetime import date, datetime, time, tzinfo
from decimal import Decimal
from typing import Any, Protocol, TypeVar

from wholesale.tables.cells import parse_moment, parse_yes_no
from wholesale.tables.files import Cells, SourceFile
from wholesale.values.codes import fold
from wholesale.values.problems import Problem, Problems, quoted, unknown

T = TypeVar("T")

_ODD_SPACES = str.maketrans("\u00a0\u202f\u2009\t", "    ", "\u200b\ufeff")

_ESCAPED = ("'=", "'+", "'-", "'@")

_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f]")


class BadCell(Exception):
    def __init__(self, column: str, cause: str) -> None:
        super().__init__(cause)
        self.column, self.cause = column, cause


def clean(cell: str) -> str:
    if cell.isascii():
        return cell.strip()
    return unicodedata.normalize("NFC", cell.translate(_ODD_SPACES).strip())


class _Table(Protocol):
    """What a row needs of the table that it is in."""

    source: SourceFile
    columns: Any
    problems: Problems
    positions: dict[str, int]
    chosen: set[tuple[str, str]]

    def number(self, text: str, *, money: bool) -> Decimal: ...


class Row:
    """Each reader gives None for an empty cell, and raises BadCell for a bad one."""

    __slots__ = ("_cells", "number", "table")

    def __init__(self, table: _Table, number: int, cells: Cells) -> None:
        self.table, self.number, self._cells = table, number, cells

    @property
    def place(self) -> Problem:
        """This row, as a problem that has no cause yet."""
        columns = self.table.columns
        name = self.raw(columns.reference or columns.required[0])
        reference = name if name.isprintable() and len(name) <= 60 else quoted(name)
        return Problem("", self.table.source.name, self.number, reference)

    def refuse(self, cause: str, column: str = "") -> None:
        self.table.problems.add(self.place.saying(cause, column))

    def has(self, column: str) -> bool:
        return column in self.table.positions

    def without(self, column: str) -> tuple[str, ...]:
        """Its other cells, by which to know a row that says the same of something else."""
        position = self.table.positions[column]
        return (*self._cells[:position], *self._cells[position + 1 :])

    def raw(self, column: str) -> str:
        position = self.table.positions.get(column)
        text = "" if position is None else clean(self._cells[position])
        # An export puts an apostrophe before text that a spreadsheet would take for a formula.
        return text[1:] if text[:2] in _ESCAPED else text

    def text(self, column: str, *, longest: int = 200, lines: bool = False) -> str:
        text = self.raw(column)
        if not text and column in self.table.columns.required:
            raise BadCell(column, "it is empty")
        if len(text) > longest:
            raise BadCell(column, f"it is longer than {longest} characters")
        if not text.isprintable() and (not lines or _CONTROL.search(text)):
            raise BadCell(column, f"{quoted(text)} has a line break or control character")
        return text

    def read(self, column: str, parse: Callable[[str], T]) -> T | None:
        text = self.text(column)
        try:
            return parse(text) if text else None
        except ValueError as error:
            raise BadCell(column, str(error)) from None

    def choice(self, column: str, choices: Mapping[str, T], what: str = "") -> T | None:
        """Look a code up, whatever its case."""
        text = self.text(column)
        if not text:
            return None
        self.table.chosen.add((column, text))
        for spelling in (text, text.lower()):
            if spelling in choices:
                return choices[spelling]
        if len(alike := [code for code in choices if fold(code) == fold(text)]) == 1:
            return choices[alike[0]]
        raise BadCell(column, unknown(what or column, text, choices))

    def moment(self, column: str, zone: tzinfo | None = None) -> tuple[date | None, time | None]:
        """The day and the time of day in `zone`, which is also the zone of a time with none."""
        month_first = self.table.source.options.month_first
        day, clock = self.read(column, lambda text: parse_moment(text, month_first)) or (None, None)
        if day and clock and clock.tzinfo and zone:
            local = datetime.combine(day, clock).astimezone(zone)
            return local.date(), local.time().replace(fold=0)
        return day, clock

    def day(self, column: str, zone: tzinfo | None = None) -> date | None:
        return self.moment(column, zone)[0]

    def decimal(self, column: str, *, money: bool = False) -> Decimal | None:
        return self.read(column, lambda text: self.table.number(text, money=money))

    def yes_no(self, column: str) -> bool | None:
        return self.read(column, parse_yes_no)


def given(value: T | None) -> T:
    """The value of a required column, which reading has already shown to be there."""
    assert value is not None
    return value
