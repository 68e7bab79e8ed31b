"""A backup is a folder: the database, the documents, and a manifest that is written last."""

import json
import os
import shutil
import sqlite3
import subprocess
from collections.abc import Iterator
from contextlib import closing, suppress
from hashlib import file_digest
from importlib.metadata import version
from pathlib import Path

from django.core.files.storage import default_storage
from django.db import connection
from django.utils import timezone

from wholesale.values.problems import Refused

FORMAT = 1
_MANIFEST, _DOCUMENTS = "backup.json", "documents"
_DATABASE = {"sqlite": "database.sqlite3", "postgresql": "database.pgdump"}


def back_up(folder: Path) -> int:
    """Safe while the system runs. Gives the number of documents. Raises Refused."""
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        if any(folder.iterdir()):
            raise Refused(f"{folder} is not empty. Give a new folder.")
        # The database first: a document is stored before its row, and never changes, so all
        # that this snapshot names is there to copy.
        _dump(folder / _DATABASE[connection.vendor])
        for name in _stored_names():
            (target := folder / _DOCUMENTS / name).parent.mkdir(parents=True, exist_ok=True)
            # A job's file can be deleted at any moment.
            with (
                suppress(FileNotFoundError),
                default_storage.open(name) as source,
                target.open("wb") as copy,
            ):
                shutil.copyfileobj(source, copy)
        files = {name: _checksum(folder / name) for name in _names_in(folder)}
        manifest = {
            "format": FORMAT,
            "version": version("wholesale"),
            "database": connection.vendor,
            "taken_at": timezone.now().isoformat(timespec="seconds"),
            "sha256": files,
        }
        (folder / _MANIFEST).write_text(json.dumps(manifest, indent=2))
    except (OSError, sqlite3.Error) as error:
        raise Refused(f"The backup in {folder} is not complete: {error}") from None
    return len(files) - 1


def restore(folder: Path) -> int:
    """Into an empty database only. Gives the number of documents. Raises Refused."""
    try:
        names = _checked_names(folder)
    except OSError as error:
        raise Refused(f"The backup cannot be read: {error}") from None
    if connection.introspection.table_names():
        raise Refused("This database is not empty. Restore into a new one, before any `migrate`.")
    prefix = f"{_DOCUMENTS}/"
    documents = {n.removeprefix(prefix): folder / n for n in names if n.startswith(prefix)}
    try:
        present = set(_stored_names()) & documents.keys()
        for name in present:
            with default_storage.open(name) as stored:
                if file_digest(stored, "sha256").hexdigest() != _checksum(documents[name]):
                    raise Refused(f"Another {name} is stored here. Use a new WHOLESALE_HOME.")
        for name in documents.keys() - present:
            (target := Path(default_storage.path(name))).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(documents[name], Path(f"{target}.part")).replace(target)
        # Documents appear whole, and the database last, so a restore cut short can be run again.
        _load(folder / _DATABASE[connection.vendor])
    except (OSError, sqlite3.Error) as error:
        raise Refused(f"The backup could not be restored: {error}") from None
    return len(documents)


def _checked_names(folder: Path) -> list[str]:
    try:
        manifest = json.loads((folder / _MANIFEST).read_text())
        is_newer, vendor = manifest["format"] > FORMAT, manifest["database"]
        checksums = dict(manifest["sha256"])
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        raise Refused(f"{folder} is not a complete backup: it has no sound {_MANIFEST}.") from None
    if is_newer:
        raise Refused("A later version of wholesale made this backup. Upgrade first.")
    if vendor != connection.vendor:
        raise Refused(
            f"This is a backup of {vendor}, and cannot be restored to {connection.vendor}."
        )
    found = _names_in(folder)
    for name in {_DATABASE[vendor], *checksums}:
        if name not in found or _checksum(folder / name) != checksums.get(name):
            raise Refused(f"The backup is damaged: {name} is missing or has changed.")
    return list(checksums)


def _names_in(folder: Path) -> set[str]:
    return {path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()}


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return file_digest(file, "sha256").hexdigest()


def _stored_names(under: str = "") -> Iterator[str]:
    try:
        folders, files = default_storage.listdir(under)
    except FileNotFoundError:
        return  # Nothing has been stored yet.
    yield from (under + name for name in files)
    for name in folders:
        yield from _stored_names(f"{under}{name}/")


def _dump(path: Path) -> None:
    if connection.vendor == "postgresql":
        _run_client("pg_dump", "--format=custom", f"--file={path}")
    else:
        with connection.cursor() as cursor:
            cursor.execute("VACUUM INTO %s", [str(path.resolve())])


def _load(path: Path) -> None:
    if connection.vendor == "postgresql":
        options = "--single-transaction", "--no-owner", "--no-privileges"
        _run_client("pg_restore", *options, str(path.resolve()))
        with connection.cursor() as cursor:
            cursor.execute("ANALYZE")  # A dump has no statistics.
    else:
        with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)) as source:
            source.backup(connection.connection)


def _run_client(program: str, *arguments: str) -> None:
    from psycopg.conninfo import make_conninfo

    if not shutil.which(program):
        raise Refused(f"{program} is needed, and comes with PostgreSQL's client programs.")
    given = connection.get_connection_params()
    # In the environment, as anyone on the machine can read a command's arguments.
    secret = {"PGPASSWORD": password} if (password := given.pop("password", None)) else {}
    server = make_conninfo(**{k: str(v) for k, v in given.items() if isinstance(v, str | int)})
    done = subprocess.run(
        [program, "--no-password", f"--dbname={server}", *arguments],
        env={**os.environ, **secret},
        capture_output=True,
        text=True,
    )
    if done.returncode:
        raise Refused(f"{program} failed: {done.stderr.strip()}")
