"""A price book's folder as a zip, which is how a browser sends one."""

import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory

from pricing.book_folder import BookFolder, read_book_folder
from wholesale.values.problems import Refused, quoted

MOST_BYTES = 20 * 10**6  # as sent, and after unzipping
MOST_ENTRIES = 500
MOST_DEPTH = 3  # of the folders around book.toml

_TABLES = ("products.csv", "prices.csv")
_TOO_BIG = f"A price book may be up to {MOST_BYTES // 10**6} MB, zipped or not."


def _is_of_a_book(name: str) -> bool:
    """An archiver adds hidden files of its own."""
    return name in _TABLES or (name.endswith(".toml") and not name.startswith("."))


def zip_book(folder: Path) -> bytes:
    with zipfile.ZipFile(packed := BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for path in sorted(folder.iterdir()):
            if _is_of_a_book(path.name):
                archive.writestr(path.name, path.read_bytes())
    return packed.getvalue()


@contextmanager
def unzipped_book(content: bytes) -> Iterator[Path]:
    """A folder with the book's own files, for as long as it is needed. Raises Refused."""
    if len(content) > MOST_BYTES:
        raise Refused(_TOO_BIG)
    with TemporaryDirectory() as folder:
        try:
            with zipfile.ZipFile(BytesIO(content)) as archive:
                _extract(archive, Path(folder))
        except (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError):
            raise Refused("This is not a zip file, or it is damaged.") from None
        except RuntimeError:
            raise Refused(
                "The zip has a password, or a kind of compression not known here."
            ) from None
        yield Path(folder)


def read_zipped_book(content: bytes) -> BookFolder:
    with unzipped_book(content) as folder:
        return read_book_folder(folder)


def _extract(archive: zipfile.ZipFile, folder: Path) -> None:
    if len(entries := archive.infolist()) > MOST_ENTRIES:
        raise Refused(f"The zip has over {MOST_ENTRIES} files. Zip the book's folder alone.")
    paths = [(PurePosixPath(entry.filename.replace("\\", "/")), entry) for entry in entries]
    homes = {path.parent for path, _ in paths if path.name == "book.toml"}
    if len(homes) != 1:
        raise Refused(f"The zip must hold one book.toml, and it holds {len(homes)}.")
    if len((home := homes.pop()).parts) > MOST_DEPTH:
        raise Refused(f"Its book.toml is over {MOST_DEPTH} folders deep. Zip its own folder.")
    room = MOST_BYTES
    for path, entry in paths:
        if path.parent != home or not _is_of_a_book(path.name):
            continue
        # Only the last part of its name is used, so that nothing is written outside the folder.
        if (target := folder / path.name).exists():
            raise Refused(f"The zip has two files named {quoted(path.name)}.")
        # The others unpack a whole block at once, however large that proves to be.
        if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise NotImplementedError
        with archive.open(entry) as file:
            content = file.read(room + 1)
        if (room := room - len(content)) < 0:
            raise Refused(_TOO_BIG)
        target.write_bytes(content)
    if missing := [name for name in _TABLES if not (folder / name).exists()]:
        raise Refused(f"The zip has no {missing[0]} beside its book.toml.")
