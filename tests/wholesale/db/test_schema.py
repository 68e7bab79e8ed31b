import pytest
from django.db import connection, connections
from django.db.migrations.executor import MigrationExecutor
from django.db.utils import ConnectionHandler

from wholesale.db.schema import create_tables_if_empty


@pytest.fixture
def second(db, tmp_path):
    sqlite = {"ENGINE": "django.db.backends.sqlite3", "NAME": tmp_path / "second.sqlite3"}
    other = ConnectionHandler({"default": {}, "second": sqlite})["second"]
    connections["second"] = other
    yield other
    other.close()
    del connections["second"]


def tables_of(database):
    """Only SQLite's types and constraints can be compared with the second database's."""
    look, found = database.introspection, {}
    with database.cursor() as cursor:
        for table in look.table_names(cursor):
            columns = look.get_table_description(cursor, table)
            constraints = look.get_constraints(cursor, table).values()
            found[table] = [{(one.name, one.null_ok) for one in columns}]
            if connection.vendor == "sqlite":
                found[table].append({(one.name, one.type_code, one.default) for one in columns})
                found[table].append(sorted(str(sorted(one.items())) for one in constraints))
    return found


def test_the_short_cut_makes_what_the_migrations_do(second):
    create_tables_if_empty(second)
    create_tables_if_empty(second)  # which finds the tables, and leaves them

    assert tables_of(second) == tables_of(connection)
    executor = MigrationExecutor(second)
    assert executor.migration_plan(executor.loader.graph.leaf_nodes()) == []
