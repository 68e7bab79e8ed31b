import sys
from collections.abc import Callable, Iterator
from datetime import date
from pathlib import Path
from typing import IO, Any, NamedTuple, Protocol

from django.core.management.base import CommandParser

from billing.invoicing.export_ubl import export_ubl
from billing.receivables.exports import AccountExport
from billing.receivables.journal import JournalOptions
from billing.receivables.printed_statement import statement_files
from billing.reports import exports
from billing.reports.audit import AuditExport
from billing.reports.book_export import export_book
from billing.reports.end_users import EndUserCharges
from billing.reports.prices_paid import PricesPaid
from wholesale.admin.audit.log import AuditSearch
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

_Options = dict[str, Any]


class _Table(Protocol):
    def csv(self) -> Iterator[str]: ...
    def write(self, output: IO[bytes], format_: str) -> None: ...


class _Subject(NamedTuple):
    """Something to export. To add one, list it in `_SUBJECTS`, or in `_FOLDERS`."""

    table: Callable[[str, list[Operator], _Options], _Table]
    # The options that it takes, of those which not every table does.
    takes: str = "operator"


def _of_bills(what: str, operators: list[Operator], options: _Options) -> exports.Export:
    return exports.Export(what, operators, options["month"], options["drafts"])


def _days(options: _Options) -> tuple[date | None, date | None]:
    month = options["month"]
    return (month, month_of(month).last_day) if month else (options["from"], options["to"])


def _of_accounts(what: str, operators: list[Operator], options: _Options) -> AccountExport:
    chosen = JournalOptions(*(options.get(name, False) for name in JournalOptions._fields))
    return AccountExport(what, operators, *_days(options), chosen)


def _prices_paid(what: str, operators: list[Operator], options: _Options) -> PricesPaid:
    return PricesPaid(operators, _days(options)[1])


def _of_end_users(what: str, operators: list[Operator], options: _Options) -> EndUserCharges:
    return EndUserCharges(operators, *_days(options))


def _audit(what: str, operators: list[Operator], options: _Options) -> AuditExport:
    if options["operator"] and len(operators) > 1:
        raise WrongUsage("Several providers have that operator. Choose one with --provider.")
    first_day, last_day = _days(options)
    search = AuditSearch(
        provider=choose_provider(options["provider"]).pk if options["provider"] else None,
        operator=operators[0].pk if options["operator"] else None,
        first_day=first_day,
        last_day=last_day,
    )
    return AuditExport(search)


def _price_book(folder: Path, options: _Options) -> None:
    export_book(choose_provider(options["provider"]), folder)


def _ubl(folder: Path, options: _Options) -> None:
    if options["drafts"] or options["format"]:
        raise WrongUsage("Only what is issued has UBL, and it has no other format.")
    _check_days(options)
    operators = choose_operators(choose_providers(options["provider"]), options["operator"])
    try:
        folder.mkdir(parents=True, exist_ok=True)
        written, left_out = export_ubl(
            operators,
            lambda name, content: (folder / name).write_bytes(content),
            month=options["month"],
            first_day=options["from"],
            last_day=options["to"],
        )
    except OSError as error:
        raise Refused(f"{folder} cannot be written: {error.strerror}.") from None
    options["say"](f"UBL files written to {folder}: {written}.")
    if left_out:
        raise Refused(left_out)


_SUBJECTS = {
    "charges": _Subject(_of_bills),
    "invoices": _Subject(_of_bills),
    "holds": _Subject(_of_bills),
    "statement": _Subject(_of_accounts, "operator from to"),
    "aged-debt": _Subject(_of_accounts, "operator from to"),
    "journal": _Subject(_of_accounts, "from to reversing tax_codes by_set"),
    "tax": _Subject(_of_accounts, "from to"),
    "revenue": _Subject(_of_accounts, "operator from to by_set"),
    "prices-paid": _Subject(_prices_paid, "operator to"),
    "end-user-charges": _Subject(_of_end_users, "operator from to"),
    "audit": _Subject(_audit, "operator from to"),
}
# Each writes its files into --output.
_FOLDERS: dict[str, Callable[[Path, _Options], None]] = {"pricebook": _price_book, "ubl": _ubl}


def _save(table: _Table, output: Path, format_: str) -> None:
    """A folder gets a statement for each operator."""
    if output.is_dir() and isinstance(table, AccountExport) and table.what == "statement":
        for name, content in statement_files(table.statements(), format_):
            (output / name).write_bytes(content)
    else:
        with output.open("wb") as stream:
            table.write(stream, format_)


def _check_usage(what: str, options: _Options) -> None:
    takes = _SUBJECTS[what].takes.split()
    if options["operator"] and "operator" not in takes:
        raise WrongUsage(f"The {what} export covers every operator of a provider.")
    for option in ("from", "to", *JournalOptions._fields):
        if options.get(option) and option not in takes:
            others = (name for name, one in _SUBJECTS.items() if option in one.takes.split())
            raise WrongUsage(f"--{option.replace('_', '-')} goes with {', '.join(others)}.")
    _check_days(options)


def _check_days(options: _Options) -> None:
    first, last = options["from"], options["to"]
    if (first or last) and options["month"]:
        raise WrongUsage("--from and --to go in place of --month.")
    if first and last and last < first:
        raise WrongUsage("--to is before --from.")


class Command(BillingCommand):
    help = "Write charges, invoices, holds or operators' accounts, or a folder of UBL or a book."

    def add_arguments(self, parser: CommandParser) -> None:
        super().add_arguments(parser)
        parser.add_argument("what", choices=[*_SUBJECTS, *_FOLDERS])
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
                help="in place of --month, for accounts and UBL",
            )
        parser.add_argument("--drafts", action="store_true", help="include what is not yet issued")
        for flag, text in {
            "--by-set": "split revenue, or the journal's, by product set",
            "--reversing": "add the journal's postings for deferred and accrued revenue",
            "--tax-codes": "split the journal's revenue and tax by tax code",
        }.items():
            parser.add_argument(flag, action="store_true", help=text)

    def handle(self, *, what: str, output: Path | None, **options: Any) -> None:
        if what in _FOLDERS:
            if not output:
                raise WrongUsage("Give --output, a folder for the files.")
            _FOLDERS[what](output, options | {"say": self.say})
            return
        operators = choose_operators(choose_providers(options["provider"]), options["operator"])
        ending = output.suffix.lower()[1:] if output else ""
        format_ = options["format"] or (ending if ending in ("xlsx", "pdf") else "csv")
        if format_ == "pdf" and what != "statement":
            raise WrongUsage("Only a statement comes as a PDF.")
        table = self.table(what, operators, options)

        if output:
            try:
                _save(table, output, format_)
            except OSError as error:
                raise Refused(f"{output} cannot be written: {error.strerror}.") from None
        elif format_ == "csv":
            for chunk in table.csv():
                self.stdout.write(chunk, ending="")
        elif sys.stdout.isatty():
            raise WrongUsage(f"Give --output, as {format_} cannot be shown in a terminal.")
        else:
            table.write(sys.stdout.buffer, format_)

    def table(self, what: str, operators: list[Operator], options: _Options) -> _Table:
        _check_usage(what, options)
        table = _SUBJECTS[what].table(what, operators, options)
        if isinstance(table, exports.Export) and (left_out := table.drafts_left_out()):
            self.say(f"Drafts left out: {left_out}. --drafts includes them.")
        for note in table.notes() if isinstance(table, AccountExport) else ():
            self.say(note)
        return table
