"""Writing tables for spreadsheets, in which text stays text and numbers stay numbers."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import IO, NamedTuple

from wholesale.db.bulk import chunked

Cell = str | int | Decimal | date | None
Rows = Iterable[Sequence[Cell]]

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_SHEET_ROWS = 1_048_575


class Repeats(NamedTuple):
    """Rows that are the same but for one cell of text, in the middle."""

    before: Sequence[Cell]
    cells: Sequence[str]
    after: Sequence[Cell]


def csv_cell(cell: Cell) -> str:
    if isinstance(cell, str):
        # A spreadsheet would run this as a formula; the apostrophe makes it text.
        return f"'{cell}" if cell.startswith(_FORMULA_STARTS) else cell
    return "" if cell is None else f"{cell:f}" if isinstance(cell, Decimal) else str(cell)


def csv_lines(rows: Rows) -> str:
    text = io.StringIO()
    csv.writer(text).writerows([csv_cell(cell) for cell in row] for row in rows)
    return text.getvalue()


def csv_chunks(header: Sequence[str], rows: Rows) -> Iterator[str]:
    yield csv_lines([header])
    yield from map(csv_lines, chunked(rows))


def _needs_care(cells: Sequence[str]) -> bool:
    """Whether any must be quoted or made inert. Plain searches are far faster than a pattern."""
    text = "\n" + "\n".join(cells)
    return any(mark in text for mark in ('"', ",", "\r", *(f"\n{s}" for s in _FORMULA_STARTS)))


def csv_repeats(groups: Iterable[Repeats]) -> Iterator[str]:
    for before, cells, after in groups:
        if len(cells) < 4 or _needs_care(cells):
            yield from (
                csv_lines((*before, cell, *after) for cell in some) for some in chunked(cells)
            )
            continue
        start, end = csv_lines([(*before, None)]).removesuffix("\r\n"), csv_lines([(None, *after)])
        yield from (start + (end + start).join(some) + end for some in chunked(cells))


def write_xlsx(output: IO[bytes], title: str, header: Sequence[str], rows: Rows) -> None:
    """More rows than a sheet holds carry on in another."""
    import xlsxwriter

    with xlsxwriter.Workbook(output, {"constant_memory": True}) as book:
        bold = book.add_format({"bold": True})
        day = book.add_format({"num_format": "yyyy-mm-dd", "align": "left"})
        money = book.add_format({"num_format": "#,##0.00"})

        def new_sheet() -> "xlsxwriter.worksheet.Worksheet":
            count = len(book.worksheets())
            sheet = book.add_worksheet(f"{title} {count + 1}" if count else title)
            sheet.freeze_panes(1, 0)
            for column, name in enumerate(header):
                wide = name in ("description", "explanation", "reason", "name")
                sheet.set_column(column, column, 50 if wide else 15)
                sheet.write_string(0, column, name, bold)
            return sheet

        sheet, line = new_sheet(), 0
        for row in rows:
            if line == _SHEET_ROWS:
                sheet, line = new_sheet(), 0
            line += 1
            for column, cell in enumerate(row):
                if isinstance(cell, date):
                    sheet.write_datetime(line, column, cell, day)
                elif isinstance(cell, Decimal | int):
                    cents = isinstance(cell, Decimal) and cell.as_tuple().exponent == -2
                    sheet.write_number(line, column, cell, money if cents else None)
                elif cell:
                    sheet.write_string(line, column, cell)
