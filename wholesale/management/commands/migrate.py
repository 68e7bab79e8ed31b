from typing import Any

from django.core.management.commands import migrate
from django.db import connections

from wholesale.db.schema import create_tables_if_empty

# With any of these the caller wants the migrations themselves, as the tests' database does.
_STEP_BY_STEP = (
    "app_label",
    "fake",
    "fake_initial",
    "plan",
    "run_syncdb",
    "check_unapplied",
    "prune",
)


class Command(migrate.Command):
    help = "Set up or upgrade the database."

    def handle(self, *args: Any, **options: Any) -> None:
        connection = connections[options["database"]]
        is_plain = not any(options[name] for name in _STEP_BY_STEP)
        if is_plain and not connection.introspection.table_names():
            create_tables_if_empty(connection)
            super().handle(*args, **options | {"verbosity": 0})
            if options["verbosity"]:
                self.stdout.write("Set up the database.")
        else:
            super().handle(*args, **options)
