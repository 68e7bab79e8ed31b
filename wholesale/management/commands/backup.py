from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser
from django.db import connection

from wholesale.running.backups import back_up
from wholesale.running.commands import BillingCommand
from wholesale.values.problems import Refused


class Command(BillingCommand):
    help = "Copy the database and the documents to a new folder. The system may be running."
    needs_database = False  # One that is yet to be upgraded is the one most worth copying.

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("folder", type=Path)

    def handle(self, *, folder: Path, **options: Any) -> None:
        if not connection.introspection.table_names():
            raise Refused("The database is empty. Check WHOLESALE_HOME and DATABASE_URL.")
        self.stdout.write(f"Backed up the database and {back_up(folder):,} documents to {folder}.")
