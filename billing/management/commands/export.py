import sys
from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser

from billing.receivables.exports import HEADERS, AccountExport
from billing.reports import exports
from billing.reports.book_export import export_book
from wholesale.models import Operator
from wholesale.running.commands import (
    BillingCommand,
    WrongUsage,
    choose_operators,
    choose_provider,
    choose_providers,
    day_argument,
    month_argument,
)
from wholesale.values.periods import month_of
from wholesale.values.problems import Refused


class Command(BillingCommand):
    help = "Write charges, invoices, holds or operators' accounts, or a price book as a folder."

    def add_arguments(self, parser: CommandParser) -> None:
        super().add_arguments(parser)
        parser.add_argument("what", choices=["charges", "invoices", "holds", *HEADERS, "pricebook"])
        parser.add_argument("--month", type=month_argument, help="the bill's month, YYYY-MM")
        parser.add_argument("--operator", metavar="CODE")
        parser.add_argument(
            "--format", choices=["csv", "xlsx", "pdf"], help="csv, or as --output ends"
        )
        parser.add_argument(
            "--output", type=Path, metavar="FILE", help="standard output if not given"
        )
        for name in ("from", "to"):
            parser.add_argument(
                f"--{name}",
                type=day_argument,
                metavar="DAY",
                help="in place of --month, for accounts",
            )
        parser.add_argument("--drafts", action="store_true", help="include what is not yet issued")

    def handle(self, *, what: str, output: Path | None, **options: Any) -> None:
        if what == "pricebook":
            if not output:
                raise WrongUsage("Give --output, a folder for the book's files.")
            export_book(choose_provider(options["provider"]), output)
            return
        operators = choose_operators(choose_providers(options["provider"]), options["operator"])
        ending = output.suffix.lower()[1:] if output else ""
        format_ = options["format"] or (ending if ending in ("xlsx", "pdf") else "csv")
        if format_ == "pdf" and what != "statement":
            raise WrongUsage("Only a statement comes as a PDF.")
        table = self.table(what, operators, options)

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

    def table(
        self, what: str, operators: list[Operator], options: dict[str, Any]
    ) -> exports.Export | AccountExport:
        month, first, last = options["month"], options["from"], options["to"]
        if (first or last) and (month or what not in HEADERS):
            raise WrongUsage(f"--from and --to go with {', '.join(HEADERS)}, in place of --month.")
        if first and last and last < first:
            raise WrongUsage("--to is before --from.")
        if what in ("journal", "tax") and options["operator"]:
            raise WrongUsage(f"The {what} export covers every operator of a provider.")
        if what in HEADERS:
            days = (month, month_of(month).last_day) if month else (first, last)
            return AccountExport(what, operators, *days)
        table = exports.Export(what, operators, month, options["drafts"])
        if left_out := table.drafts_left_out():
            self.say(f"Drafts left out: {left_out}. --drafts includes them.")
        return table
