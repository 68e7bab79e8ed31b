"""From a file's bytes to rows of cells: gzip, XLSX, encodings and delimiters."""

import codecs
import csv
import gzip
import hashlib
import io
import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import IO, Any, Literal, NamedTuple, NoReturn, cast

from wholesale.tables.limits import MOST_BYTES, MOST_LINE_BYTES
from wholesale.tables.workbooks import sheets_of
from wholesale.values.problems import Problem, Refused

Cells = list[str]
DELIMITERS = ",;\t|"
# How far down a header is looked for, under titles and empty rows.
HEADER_ROWS = 30
# An accented letter, a dash, a quotation mark or a euro sign, which Windows-1252 would garble.
_SURELY_UTF8 = re.compile(rb"\xc3[\x80-\xbf]|\xe2[\x80\x82][\x80-\xbf]")


@dataclass(frozen=True)
class ReadOptions:
    """What settles a file that could be read in two ways."""

    month_first: bool = False
    decimal: Literal["point", "comma"] | None = None
    # A number that is on record only with a leading zero is another line, and not a damaged one.
    new_numbers: bool = False


class _Survey(NamedTuple):
    encoding: str
    lines: int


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
        with self.open_bytes(), self.open_raw() as stream:
            return hashlib.file_digest(cast(Any, stream), "sha256").hexdigest()

    @contextmanager
    def open_bytes(self) -> Iterator[IO[bytes]]:
        """The content, unzipped if it was gzipped."""
        with self._reading(), self.open_raw() as stream:
            if stream.seek(0, io.SEEK_END) > MOST_BYTES:
                self.refuse(f"it is over the limit of {MOST_BYTES // 10**9} GB")
            stream.seek(0)
            zipped = stream.read(2) == b"\x1f\x8b"
            stream.seek(0)
            yield cast(IO[bytes], gzip.GzipFile(fileobj=stream)) if zipped else stream

    @contextmanager
    def open_text(self) -> Iterator[IO[str]]:
        with self.open_bytes() as stream:
            yield io.TextIOWrapper(stream, encoding=self._survey.encoding, newline="")

    def grids(self) -> list[Grid]:
        with self.open_bytes() as stream:
            start = stream.read(4)
            stream.seek(0)
            if start == b"\xd0\xcf\x11\xe0":
                self.refuse("this is an old or encrypted workbook; save it as XLSX or CSV")
            if start == b"PK\x03\x04":
                try:
                    return [Grid(rows) for rows in sheets_of(stream)]
                except ValueError as error:
                    self.refuse(str(error))
        with self.open_text() as text:
            first = text.readline(20).strip().strip('"')
        stated = first[4:5] if first.lower().startswith("sep=") else ""
        stated = "" if stated in ('"', " ", "\0") else stated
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

    @property
    def most_rows(self) -> int:
        """No fewer than it has, if it is text."""
        return self._survey.lines

    @cached_property
    def _survey(self) -> _Survey:
        """One pass over the bytes, which refuses a file that is too big before any row is read."""
        decoder, bad_line, has_utf8 = codecs.getincrementaldecoder("utf-8")(), 0, False
        size, returns, feeds, start = 0, 0, 0, b""
        with self.open_bytes() as stream:
            while block := stream.read(MOST_LINE_BYTES):
                start, size = start or block[:4], size + len(block)
                if size > MOST_BYTES:
                    self.refuse(f"it is over the limit of {MOST_BYTES // 10**9} GB, unzipped")
                ends = block.count(b"\r"), block.count(b"\n")
                if not any(ends) and len(block) == MOST_LINE_BYTES and start[:1] not in b"<{":
                    self.refuse("a line is over the limit of 1 MB")
                has_utf8 = has_utf8 or (not block.isascii() and bool(_SURELY_UTF8.search(block)))
                try:
                    if not bad_line:
                        decoder.decode(block, final=len(block) < MOST_LINE_BYTES)
                except UnicodeDecodeError as error:
                    bad_line = feeds + error.object.count(b"\n", 0, error.start) + 1
                returns, feeds = returns + ends[0], feeds + ends[1]
        encoding = _encoding(start, is_utf8=not bad_line)
        if encoding == "cp1252" and has_utf8:
            self.refuse("this line is not in UTF-8, as other parts of the file are", bad_line)
        return _Survey(encoding, max(returns, feeds) + 1)

    def _split_at(self, delimiter: str) -> Grid:
        def rows() -> Iterator[Cells]:
            with self.open_text() as text:
                reader = csv.reader(text, delimiter=delimiter, skipinitialspace=True, strict=True)
                try:
                    yield from reader
                except csv.Error as error:
                    is_long = "field limit" in str(error)
                    cause = "a cell is far too long, or " if is_long else ""
                    self.refuse(f"{cause}the quotes do not pair up ({error})", reader.line_num)

        return Grid(rows, delimiter)


def _encoding(start: bytes, *, is_utf8: bool) -> str:
    # Guessing by letter frequencies misreads short files, so only what can be proved counts.
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if start.startswith(codecs.BOM_UTF8):
        return "utf-8-sig"
    if start[1::2] == b"\0\0" or start[0::2] == b"\0\0":
        return "utf-16-le" if start[0] else "utf-16-be"
    return "utf-8" if is_utf8 else "cp1252"


def top_rows(grid: Grid) -> list[Cells]:
    """The rows among which the header is, as far as this way of splitting can read them."""
    rows: list[Cells] = []
    try:
        for cells in islice(grid.rows(), HEADER_ROWS):
            rows.append(cells)
    except Refused:
        pass  # If this grid is the right one, reading it in earnest will report the same.
    return rows
