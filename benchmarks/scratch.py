"""A home and a database that last for one benchmark."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import django
from django.db import connection

from wholesale.running.memory import favour_throughput


@contextmanager
def scratch_home() -> Iterator[Path]:
    """DATABASE_URL only names the server: the database that it names is left alone."""
    with TemporaryDirectory(prefix="wholesale-benchmark-") as folder:
        os.environ.update(WHOLESALE_HOME=folder, DJANGO_SETTINGS_MODULE="wholesale.settings")
        os.environ.pop("REDIS_URL", None)
        favour_throughput()
        django.setup()
        own_name, on_disk = connection.settings_dict["NAME"], connection.vendor == "sqlite"
        scratch = f"{folder}/benchmark.sqlite3" if on_disk else f"wholesale_benchmark_{os.getpid()}"
        connection.settings_dict["TEST"]["NAME"] = scratch
        connection.creation.create_test_db(verbosity=0)
        try:
            yield Path(folder)
        finally:
            connection.creation.destroy_test_db(own_name, verbosity=0)
