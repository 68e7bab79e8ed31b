"""XLSX workbooks. Each function raises ValueError."""

import io
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from datetime import date, datetime
from decimal import Decimal
from typing import IO, Any

from wholesale.tables.limits import MOST_WORKBOOK_BYTES, MOST_WORKBOOK_CELLS

_CELL = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]{0,7})(\d{1,12})["']""")
_DAMAGED = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError, KeyError)


def sheets_of(stream: IO[bytes]) -> list[Callable[[], Iterator[list[str]]]]:
    """For each sheet, a function that gives its rows."""
    from python_calamine import CalamineWorkbook

    content = stream.read(MOST_WORKBOOK_BYTES + 1)
    try:
        _check_size(content)
    except (*_DAMAGED, OSError) as error:
        raise ValueError(f"the workbook is damaged ({error})") from None
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = [book.get_sheet_by_name(name) for name in book.sheet_names]
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in the Rust reader is no Exception.
        raise ValueError(f"this is not a workbook that can be read ({error})") from None
    return [_rows_of(sheet) for sheet in sheets]


def _check_size(content: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = archive.infolist()
        if not any(part.filename.lower() == "xl/workbook.xml" for part in parts):
            raise ValueError("this zip file is not an XLSX workbook; save it as XLSX or CSV")
        if max(len(content), sum(part.file_size for part in parts)) > MOST_WORKBOOK_BYTES:
            limit = MOST_WORKBOOK_BYTES // 10**6
            raise ValueError(f"a workbook is limited to {limit} MB unzipped; save it as CSV")
        # The reader fills in every cell up to the furthest, so a stray one could fill memory.
        cells = sum(_area(archive, part) for part in parts if "sheet" in part.filename.lower())
    if cells > MOST_WORKBOOK_CELLS:
        raise ValueError(
            f"its sheets span {cells:,} cells, and the limit is {MOST_WORKBOOK_CELLS:,};"
            " delete stray cells far from the table, or save it as CSV"
        )


def _area(archive: zipfile.ZipFile, part: zipfile.ZipInfo) -> int:
    rows, letters, tail = 0, {b""}, b""
    with archive.open(part) as xml:
        while block := xml.read(1 << 20):
            if found := _CELL.findall(tail + block):
                letters.update(column for column, _ in found)
                rows = max(rows, *(int(row) for _, row in found))
            tail = block[-40:]
    last = max((column.upper() for column in letters), key=lambda column: (len(column), column))
    return rows * sum((letter - 64) * 26**place for place, letter in enumerate(reversed(last)))


def _rows_of(sheet: Any) -> Callable[[], Iterator[list[str]]]:
    def rows() -> Iterator[list[str]]:
        # The iterator starts at the sheet's first row, but cannot be made for an empty one.
        return ([_text(cell) for cell in row] for row in (sheet.iter_rows() if sheet.start else ()))

    return rows


def _text(cell: object) -> str:
    """A cell as a clean file would spell it."""
    match cell:
        case bool():
            return "yes" if cell else "no"
        case float():
            # Excel keeps 15 digits. What lies beyond is noise or, in a long id, has been lost.
            text = f"{cell:.15g}"
            return text if abs(cell) >= 1e15 else f"{Decimal(text):f}"
        case datetime():
            return cell.isoformat(sep=" ", timespec="seconds")
        case date():
            return cell.isoformat()
    return str(cell)
