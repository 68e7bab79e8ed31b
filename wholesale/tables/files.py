"""From a file's bytes to rows of cells: gzip, XLSX, encodings and delimiters."""

import codecs
import csv
import gzip
import hashlib
import io
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import IO, Any, Literal, NoReturn, cast

from wholesale.problems import Problem, Refused

Cells = list[str]
DELIMITERS = ",;\t|"
# How far down a header is looked for, under titles and empty rows.
HEADER_ROWS = 30


@dataclass(frozen=True)
class ReadOptions:
    """What settles a file that could be read in two ways."""

    month_first: bool = False
    decimal: Literal["point", "comma"] | None = None


@dataclass(frozen=True)
class Grid:
    """One way to see a file as a table: a sheet, or the text split at one delimiter."""

    rows: Callable[[], Iterator[Cells]]
    delimiter: str = ""


@dataclass(frozen=True)
class SourceFile:
    name: str
    open_raw: Callable[[], IO[bytes]]
    options: ReadOptions = field(default_factory=ReadOptions)

    @classmethod
    def at(cls, path: Path | str, options: ReadOptions | None = None) -> "SourceFile":
        file = Path(path)
        return cls(file.name or str(file), lambda: file.open("rb"), options or ReadOptions())

    @classmethod
    def of(cls, name: str, content: bytes, options: ReadOptions | None = None) -> "SourceFile":
        return cls(name, lambda: io.BytesIO(content), options or ReadOptions())

    def refuse(self, cause: str, row: int | None = None) -> NoReturn:
        raise Refused([Problem(cause, file=self.name, row=row)])

    @cached_property
    def sha256(self) -> str:
        with self._reading(), self.open_raw() as stream:
            return hashlib.file_digest(cast(Any, stream), "sha256").hexdigest()

    @contextmanager
    def open_bytes(self) -> Iterator[IO[bytes]]:
        """The content, unzipped if it was gzipped."""
        with self._reading(), self.open_raw() as stream:
            zipped = stream.read(2) == b"\x1f\x8b"
            stream.seek(0)
            yield cast(IO[bytes], gzip.GzipFile(fileobj=stream)) if zipped else stream

    @contextmanager
    def open_text(self) -> Iterator[IO[str]]:
        with self.open_bytes() as stream:
            yield io.TextIOWrapper(stream, encoding=self._encoding, newline="")

    def grids(self) -> list[Grid]:
        with self.open_bytes() as stream:
            if stream.read(4) in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):
                stream.seek(0)
                return self._sheets(stream)
        with self.open_text() as text:
            first = text.readline(20).strip().strip('"')
        stated = first[4:5] if first.lower().startswith("sep=") else ""
        return [self._split_at(delimiter) for delimiter in stated or DELIMITERS]

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (gzip.BadGzipFile, zlib.error, EOFError):
            self.refuse("the gzip file is damaged or cut short")
        except UnicodeError:
            self.refuse("this is not text in UTF-8, UTF-16 or Windows-1252")
        except OSError as error:
            self.refuse(f"cannot be read: {error.strerror or error}")

    @cached_property
    def _encoding(self) -> str:
        # Guessing by letter frequencies misreads short files, so only what can be proved counts.
        with self.open_bytes() as stream:
            start = stream.read(4)
            if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
                return "utf-16"
            if start.startswith(codecs.BOM_UTF8):
                return "utf-8-sig"
            if start[1::2] == b"\0\0" or start[0::2] == b"\0\0":
                return "utf-16-le" if start[0] else "utf-16-be"
            stream.seek(0)
            decoder = codecs.getincrementaldecoder("utf-8")()
            try:
                while block := stream.read(1 << 20):
                    decoder.decode(block)
                decoder.decode(b"", final=True)
            except UnicodeDecodeError:
                return "cp1252"
            return "utf-8"

    def _split_at(self, delimiter: str) -> Grid:
        def rows() -> Iterator[Cells]:
            with self.open_text() as text:
                reader = csv.reader(text, delimiter=delimiter, skipinitialspace=True, strict=True)
                try:
                    yield from reader
                except csv.Error as error:
                    self.refuse(f"the quotes do not pair up ({error})", reader.line_num)

        return Grid(rows, delimiter)

    def _sheets(self, stream: IO[bytes]) -> list[Grid]:
        from python_calamine import CalamineError, CalamineWorkbook

        try:
            book = CalamineWorkbook.from_filelike(io.BytesIO(stream.read()))
            sheets = [book.get_sheet_by_name(name) for name in book.sheet_names]
        except CalamineError as error:
            self.refuse(f"this is not a workbook that can be read ({error})")

        def grid(sheet: Any) -> Grid:
            cells = sheet.to_python(skip_empty_area=False)
            return Grid(lambda: ([_cell_text(cell) for cell in row] for row in cells))

        return [grid(sheet) for sheet in sheets]


def top_rows(grid: Grid) -> list[Cells]:
    """The rows among which the header is, as far as this way of splitting can read them."""
    rows: list[Cells] = []
    try:
        for cells in islice(grid.rows(), HEADER_ROWS):
            rows.append(cells)
    except Refused:
        pass  # If this grid is the right one, reading it in earnest will report the same.
    return rows


def _cell_text(cell: object) -> str:
    """A workbook's cell as a clean file would spell it."""
    match cell:
        case bool():
            return "yes" if cell else "no"
        case float():
            # Excel shows 15 digits, and what lies beyond them is binary noise.
            return f"{Decimal(f'{cell:.15g}'):f}"
        case datetime():
            return cell.isoformat(sep=" ", timespec="seconds")
        case date():
            return cell.isoformat()
    return str(cell)
