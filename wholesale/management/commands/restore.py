from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser

from wholesale.running.backups import restore
from wholesale.running.commands import BillingCommand


class Command(BillingCommand):
    help = "Fill an empty database, and the documents' folder, from a backup."
    needs_database = False

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("folder", type=Path)

    def handle(self, *, folder: Path, **options: Any) -> None:
        self.stdout.write(f"Restored the database and {restore(folder):,} documents.")
        self.say("Now run `wholesale migrate`, and then `wholesale verify`.")
