import sys
from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser

from billing.queries import exports
from billing.queries.book_export import export_book
from wholesale.commands import (
    BillingCommand,
    WrongUsage,
    choose_operators,
    choose_provider,
    choose_providers,
    month_argument,
)
from wholesale.problems import Refused


class Command(BillingCommand):
    help = "Write charges, invoices or holds as CSV or XLSX, or a price book as a folder."

    def add_arguments(self, parser: CommandParser) -> None:
        super().add_arguments(parser)
        parser.add_argument("what", choices=["charges", "invoices", "holds", "pricebook"])
        parser.add_argument("--month", type=month_argument, help="the bill's month, YYYY-MM")
        parser.add_argument("--operator", metavar="CODE")
        parser.add_argument("--format", choices=["csv", "xlsx"], help="csv, or as --output ends")
        parser.add_argument(
            "--output", type=Path, metavar="FILE", help="standard output if not given"
        )
        parser.add_argument("--drafts", action="store_true", help="include what is not yet issued")

    def handle(self, *, what: str, output: Path | None, **options: Any) -> None:
        if what == "pricebook":
            if not output:
                raise WrongUsage("Give --output, a folder for the book's files.")
            export_book(choose_provider(options["provider"]), output)
            return
        operators = choose_operators(choose_providers(options["provider"]), options["operator"])
        table = exports.Export(what, operators, options["month"], options["drafts"])
        if left_out := table.drafts_left_out():
            self.say(f"Drafts left out: {left_out}. --drafts includes them.")
        by_name = "xlsx" if output and output.suffix.lower() == ".xlsx" else "csv"
        format_ = options["format"] or by_name

        if output:
            try:
                with output.open("wb") as stream:
                    table.write(stream, format_)
            except OSError as error:
                raise Refused(f"{output} cannot be written: {error.strerror}.") from None
        elif format_ == "csv":
            for chunk in table.csv():
                self.stdout.write(chunk, ending="")
        elif sys.stdout.isatty():
            raise WrongUsage(f"Give --output, as {format_} cannot be shown in a terminal.")
        else:
            table.write(sys.stdout.buffer, format_)
