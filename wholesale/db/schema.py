"""A short cut to today's tables, for a database that has none."""

from typing import Any

from django.apps import apps
from django.db.backends.base.base import BaseDatabaseWrapper
from django.db.migrations.loader import MigrationLoader
from django.db.migrations.recorder import MigrationRecorder


def create_tables_if_empty(connection: BaseDatabaseWrapper) -> None:
    """Follow it with `migrate`, which adds the guards and roles, or upgrades an older database.

    Replaying the migrations is slow, as Django builds every model again
    for each operation. They only reshape tables and convert rows, so the outcome is the same.
    """
    if connection.introspection.table_names():
        return
    recorder = MigrationRecorder(connection)
    models: list[Any] = [recorder.Migration, *apps.get_models()]
    with connection.schema_editor() as editor:
        for model in models:
            if model._meta.can_migrate(connection):
                editor.create_model(model)
        recorder.migration_qs.bulk_create(
            recorder.Migration(app=app, name=name)
            for app, name in sorted(MigrationLoader(None).disk_migrations)
        )
