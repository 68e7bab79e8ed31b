"""Writing many rows at once: by COPY on PostgreSQL. These writes leave no history."""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, time
from decimal import Decimal
from functools import partial
from itertools import chain, islice
from typing import Any, TypeVar

from django.db import DatabaseError, InterfaceError, connection
from django.db.models import Model, QuerySet

from wholesale.values.money import plain_number

T = TypeVar("T")

# Small enough for an `IN (...)` list on SQLite, and for the rows of a batch to stay in memory.
BATCH = 5000
# From this many like rows, one statement that names their values once is faster than a COPY.
_MANY_ALIKE = 200


def chunked(items: Iterable[T], size: int = BATCH) -> Iterator[list[T]]:
    iterator = iter(items)
    while chunk := list(islice(iterator, size)):
        yield chunk


def reserve_ids(model: type[Model], count: int) -> Sequence[int]:
    """Rising ids for rows that this transaction inserts before it reserves any more."""
    table = model._meta.db_table
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            cursor.execute("SELECT pg_get_serial_sequence(%s, 'id')", [table])
            cursor.execute(
                "SELECT array_agg(nextval(%s)) FROM generate_series(1, %s)",
                [cursor.fetchone()[0], count],
            )
            return sorted(cursor.fetchone()[0] or [])
        # A transaction on SQLite holds the write lock, so nobody else can take these.
        cursor.execute("SELECT coalesce(max(seq), 0) FROM sqlite_sequence WHERE name = %s", [table])
        last = cursor.fetchone()[0]
        return range(last + 1, last + 1 + count)


def insert_rows(model: type[Model], columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Insert rows of column values: cents for money, and text for JSON.

    `rows` may not query the database as it is read, since a COPY has the connection to itself.
    """
    with connection.cursor() as cursor, connection.wrap_database_errors:
        if connection.vendor == "postgresql":
            with cursor.copy(f"COPY {_target(model, columns)} FROM STDIN") as copy:
                for row in rows:
                    copy.write_row(row)
        else:
            cursor.cursor.executemany(_insert(model, columns), map(_for_sqlite, rows))


def prepare_insert(
    model: type[Model], columns: Sequence[str], rows: Sequence[Sequence[Any]]
) -> Callable[[], None]:
    """`insert_rows` for later, with its text made now, so that PostgreSQL need not wait for it."""
    if connection.vendor != "postgresql":
        return partial(insert_rows, model, columns, rows)
    text = "".join(["\t".join(map(_for_copy, row)) + "\n" for row in rows])

    def insert() -> None:
        statement = f"COPY {_target(model, columns)} FROM STDIN"
        with connection.cursor() as c, connection.wrap_database_errors, c.copy(statement) as copy:
            copy.write(text)

    return insert


def insert_repeats(
    model: type[Model],
    columns: Sequence[str],
    groups: Iterable[tuple[Sequence[int | None], Sequence[Any]]],
) -> None:
    """Insert rows that differ only in their first column, encoding the rest once a group."""
    with connection.cursor() as cursor, connection.wrap_database_errors:
        if connection.vendor == "postgresql":
            few = []
            for firsts, shared in groups:
                if len(firsts) < _MANY_ALIKE:
                    few.append((firsts, shared))
                    continue
                cursor.execute(
                    f"INSERT INTO {_target(model, columns)}"
                    f" SELECT unnest(%s::bigint[]){', %s' * len(shared)}",
                    [f"{{{json.dumps(list(firsts))[1:-1]}}}", *shared],
                )
            with cursor.copy(f"COPY {_target(model, columns)} FROM STDIN") as copy:
                for firsts, shared in few:
                    rest = "\t" + "\t".join(map(_for_copy, shared)) + "\n"
                    copy.write(rest.join(["\\N" if n is None else str(n) for n in firsts]) + rest)
        else:
            for firsts, shared in groups:
                values = _for_sqlite(shared)
                cursor.cursor.executemany(
                    _insert(model, columns), ((first, *values) for first in firsts)
                )


def copy_rows(rows: QuerySet[Any, Any], model: type[Model], columns: Sequence[str]) -> None:
    """Insert what a query selects, without bringing it out of the database."""
    select, parameters = rows.query.sql_with_params()
    with connection.cursor() as cursor:
        cursor.execute(f"INSERT INTO {_target(model, columns)} {select}", parameters)


def stream_groups(groups: QuerySet[Any, T]) -> Iterator[T]:
    """Run a GROUP BY that turns very many wide rows into few.

    PostgreSQL multiplies the columns' counts of values, expects a group for each row, and sorts
    them all on disk. Hashing them takes a third as long.
    """
    rows = groups.iterator(200)
    if connection.vendor != "postgresql":
        return rows
    hints = {"enable_sort": "off", "enable_incremental_sort": "off", "work_mem": "'64MB'"}
    with connection.cursor() as cursor:
        cursor.execute(";".join(f"SET {name} = {value}" for name, value in hints.items()))
        try:
            return chain(list(islice(rows, 1)), rows)  # Asking for a row has the query planned.
        finally:
            # It fails only if the query broke the transaction or the connection. Either undoes
            # the hints, and the query's own error is the one to report.
            with suppress(DatabaseError, InterfaceError):
                cursor.execute(";".join(f"RESET {name}" for name in hints))


def refresh_statistics(*models: type[Model]) -> None:
    """After a big write. Autovacuum would get to it, but not before the next query is planned."""
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            tables = ", ".join(connection.ops.quote_name(model._meta.db_table) for model in models)
            cursor.execute(f"ANALYZE (SKIP_LOCKED) {tables}")


def _target(model: type[Model], columns: Sequence[str]) -> str:
    quote = connection.ops.quote_name
    return f"{quote(model._meta.db_table)} ({', '.join(map(quote, columns))})"


def _insert(model: type[Model], columns: Sequence[str]) -> str:
    return f"INSERT INTO {_target(model, columns)} VALUES ({', '.join(['%s'] * len(columns))})"


def _for_copy(value: Any) -> str:
    if not isinstance(value, str):
        return "\\N" if value is None else str(value)
    text = value.replace("\\", "\\\\")
    return text.replace("\t", "\\t").replace("\n", "\\n").replace("\r", "\\r")


_SQLITE_TEXT: dict[type, Any] = {
    date: date.isoformat,
    time: str,
    datetime: lambda moment: str(moment.astimezone(UTC).replace(tzinfo=None)),
    Decimal: plain_number,
}


def _for_sqlite(row: Sequence[Any]) -> list[Any]:
    return [write(value) if (write := _SQLITE_TEXT.get(type(value))) else value for value in row]
