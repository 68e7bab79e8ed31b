"""What the database itself refuses, beyond what Django's constraints can say.

A model lists its guards in a `guards` attribute. They are put in place after every `migrate`,
and not by a migration: SQLite rebuilds a table to alter it, which would silently lose its triggers.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Protocol

from django.apps import apps
from django.db import connections, transaction
from django.db.backends.base.base import BaseDatabaseWrapper

PREFIX = "guard_"

_REFUSE = """
CREATE OR REPLACE FUNCTION guard_refuse() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN RAISE EXCEPTION USING MESSAGE = TG_ARGV[0], ERRCODE = 'integrity_constraint_violation'; END $$
"""


class Guard(Protocol):
    def postgresql(self, table: str) -> Iterator[str]: ...
    def sqlite(self, table: str) -> Iterator[str]: ...


def _sqlite_trigger(table: str, name: str, event: str, condition: str, message: str) -> str:
    return (
        f"CREATE TRIGGER {PREFIX}{table}_{name}_{event.lower()} BEFORE {event} ON {table}"
        f" WHEN {condition} BEGIN SELECT RAISE(ABORT, '{message}'); END"
    )


def _no_truncate(table: str, message: str) -> str:
    return (
        f"CREATE TRIGGER {PREFIX}truncate BEFORE TRUNCATE ON {table}"
        f" EXECUTE FUNCTION guard_refuse('{message}')"
    )


@dataclass(frozen=True)
class NoOverlap:
    """Rows with the same ids in `owner` and `party`, and text in `variant`, never share a day."""

    message: str
    owner: str
    variant: str = ""
    party: str = ""

    def postgresql(self, table: str) -> Iterator[str]:
        # A row is a box, one id wide and its days high. Equality beside a date range would read
        # better, but needs the btree_gist extension, and takes twice as long to load a million.
        first, last = (
            "start - DATE '1970-01-01'",
            "coalesce(\"end\" - DATE '1970-01-01', 999999) - 0.5::float8",
        )
        parts = (
            f"box(point({self.owner} * 2, {first}), point({self.owner} * 2 + 1, {last})) WITH &&"
        )
        if self.variant:
            key = f"hashtextextended({self.variant}, 0) >> 1"
            parts += f", int8range({key}, {key}, '[]') WITH &&"
        if self.party:
            parts += f", int8range({self.party}, {self.party}, '[]') WITH &&"
        yield (
            "DO $$ BEGIN IF NOT EXISTS (SELECT FROM pg_constraint"
            f" WHERE conname = '{table}_no_overlap' AND conrelid = '{table}'::regclass) THEN"
            f" ALTER TABLE {table} ADD CONSTRAINT {table}_no_overlap"
            f" EXCLUDE USING gist ({parts}); END IF; END $$"
        )

    def sqlite(self, table: str) -> Iterator[str]:
        keys = filter(None, (self.owner, self.variant, self.party))
        same = " AND ".join(f"{key} = NEW.{key}" for key in keys)
        clash = (
            f"EXISTS (SELECT 1 FROM {table} WHERE {same} AND id IS NOT NEW.id"
            ' AND (NEW."end" IS NULL OR start < NEW."end")'
            ' AND ("end" IS NULL OR NEW.start < "end"))'
        )
        for event in ("INSERT", "UPDATE"):
            yield _sqlite_trigger(table, "overlap", event, clash, self.message)


@dataclass(frozen=True)
class Frozen:
    """A row cannot be changed or deleted once `when` is true of it, which is named `OLD`."""

    message: str
    when: str = "1 = 1"

    def postgresql(self, table: str) -> Iterator[str]:
        yield (
            f"CREATE TRIGGER {PREFIX}frozen BEFORE UPDATE OR DELETE ON {table} FOR EACH ROW"
            f" WHEN ({self.when}) EXECUTE FUNCTION guard_refuse('{self.message}')"
        )
        yield _no_truncate(table, self.message)

    def sqlite(self, table: str) -> Iterator[str]:
        for event in ("UPDATE", "DELETE"):
            yield _sqlite_trigger(table, "frozen", event, self.when, self.message)


@dataclass(frozen=True)
class FrozenWithParent:
    """No row is added, changed or deleted under a `parent` row of which `when` is true."""

    message: str
    column: str
    parent: str
    when: str

    def postgresql(self, table: str) -> Iterator[str]:
        # One check a statement, not a row: a bill run copies in a million rows. The share lock
        # makes a writer wait for an issue that is under way, and then see it.
        yield f"""
            CREATE OR REPLACE FUNCTION {PREFIX}{table}() RETURNS trigger LANGUAGE plpgsql AS $$
            BEGIN
                IF (SELECT bool_or(frozen) FROM (
                    SELECT {self.when} AS frozen FROM {self.parent}
                    WHERE id IN (SELECT DISTINCT {self.column} FROM touched) FOR SHARE
                ) AS parents) THEN
                    RAISE EXCEPTION USING MESSAGE = '{self.message}',
                        ERRCODE = 'integrity_constraint_violation';
                END IF;
                RETURN NULL;
            END $$"""
        for event, side in self._events():
            yield (
                f"CREATE TRIGGER {PREFIX}{event.lower()}_{side.lower()} AFTER {event} ON {table}"
                f" REFERENCING {side} TABLE AS touched EXECUTE FUNCTION {PREFIX}{table}()"
            )
        yield _no_truncate(table, self.message)

    def sqlite(self, table: str) -> Iterator[str]:
        for event, side in self._events():
            frozen = f"(SELECT {self.when} FROM {self.parent} WHERE id = {side}.{self.column})"
            yield _sqlite_trigger(table, side.lower(), event, frozen, self.message)

    @staticmethod
    def _events() -> list[tuple[str, str]]:
        return [("INSERT", "NEW"), ("UPDATE", "NEW"), ("UPDATE", "OLD"), ("DELETE", "OLD")]


@dataclass(frozen=True)
class Keeps:
    """A row of another `table`, named `OLD`, is kept while `where` is true of any row of this one.

    It cannot then be deleted, nor can these `columns` of it change.
    """

    message: str
    table: str
    columns: tuple[str, ...]
    where: str

    def postgresql(self, table: str) -> Iterator[str]:
        name = f"{PREFIX}{self.table}_kept"
        yield f"""
            CREATE OR REPLACE FUNCTION {name}() RETURNS trigger LANGUAGE plpgsql AS $$
            BEGIN
                IF {self._is_kept(table)} THEN
                    RAISE EXCEPTION USING MESSAGE = '{self.message}',
                        ERRCODE = 'integrity_constraint_violation';
                END IF;
                RETURN NULL;
            END $$"""
        for event, condition in self._events("IS DISTINCT FROM"):
            yield (
                f"CREATE TRIGGER {name}_{event.lower()} AFTER {event} ON {self.table}"
                f" FOR EACH ROW WHEN ({condition}) EXECUTE FUNCTION {name}()"
            )

    def sqlite(self, table: str) -> Iterator[str]:
        for event, condition in self._events("IS NOT"):
            kept = f"({condition}) AND {self._is_kept(table)}"
            yield _sqlite_trigger(self.table, "kept", event, kept, self.message)

    def _is_kept(self, table: str) -> str:
        return f"EXISTS (SELECT 1 FROM {table} WHERE {self.where})"

    def _events(self, differs: str) -> list[tuple[str, str]]:
        changes = " OR ".join(f"OLD.{column} {differs} NEW.{column}" for column in self.columns)
        return [("UPDATE", changes), ("DELETE", "1 = 1")]


def remove_triggers(connection: BaseDatabaseWrapper) -> None:
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            cursor.execute(
                "SELECT tgname || ' ON ' || tgrelid::regclass FROM pg_trigger"
                " WHERE starts_with(tgname, %s) AND pg_table_is_visible(tgrelid)",
                [PREFIX],
            )
        else:
            cursor.execute(
                "SELECT name FROM sqlite_master WHERE type = 'trigger' AND name GLOB %s",
                [f"{PREFIX}*"],
            )
        for (trigger,) in cursor.fetchall():
            cursor.execute(f"DROP TRIGGER {trigger}")


def install_guards(connection: BaseDatabaseWrapper) -> None:
    tables = set(connection.introspection.table_names())
    with transaction.atomic(using=connection.alias), connection.cursor() as cursor:
        remove_triggers(connection)
        if connection.vendor == "postgresql":
            cursor.execute(_REFUSE)
        for model in apps.get_models():
            if (table := model._meta.db_table) in tables:
                for guard in getattr(model, "guards", ()):
                    for statement in getattr(guard, connection.vendor)(table):
                        cursor.execute(statement)


def before_migrate(*, using: str, plan: list[Any], **_: Any) -> None:
    if plan:
        remove_triggers(connections[using])


def after_migrate(*, using: str, **_: Any) -> None:
    install_guards(connections[using])
