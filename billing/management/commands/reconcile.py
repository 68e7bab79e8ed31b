from collections import Counter
from datetime import date
from itertools import chain, islice
from typing import Any

from django.core.management.base import CommandParser

from billing.reports.reconcile import HEADER, reconcile
from wholesale.running.commands import (
    BillingCommand,
    choose_operators,
    choose_provider,
    month_argument,
)
from wholesale.tables import ReadOptions, SourceFile
from wholesale.tables.export import csv_lines


class Command(BillingCommand):
    help = "Compare another system's bill with ours, and list what is missing, extra or different."

    def add_arguments(self, parser: CommandParser) -> None:
        super().add_arguments(parser)
        parser.add_argument(
            "file", help="with the columns operator, service, amount and perhaps kind"
        )
        parser.add_argument("--month", type=month_argument, required=True, help="YYYY-MM")
        parser.add_argument("--decimal", choices=["point", "comma"], help="the decimal mark")

    def handle(self, *, file: str, month: date, **options: Any) -> None:
        provider = choose_provider(options["provider"])
        source = SourceFile.at(file, ReadOptions(decimal=options["decimal"]))
        rows = reconcile(provider, choose_operators([provider], None), source, month=month)
        first = list(islice(rows, 1))  # A refusal comes before any output.
        self.stdout.write(csv_lines([HEADER]), ending="")
        findings: Counter[object] = Counter()
        for row in chain(first, rows):
            findings[row[HEADER.index("finding")]] += 1
            self.stdout.write(csv_lines([row]), ending="")
        self.say(", ".join(f"{n:,} {what}" for what, n in findings.items()) or "The bills agree.")
