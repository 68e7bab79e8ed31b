from datetime import date
from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser
from django.db import transaction

from billing.loading.kinds import KINDS, load_file
from billing.loading.load_book import load_book
from billing.reports.edition_effect import EditionEffect
from orders.traffic.recorded import UNITS, Origin
from pricing.book_folder import find_book
from wholesale.facts.audit import Author
from wholesale.facts.loading import Outcome
from wholesale.models import Provider
from wholesale.running.commands import BillingCommand, WrongUsage, choose_provider
from wholesale.tables import ReadOptions, SourceFile
from wholesale.values.periods import DAY, EARLIEST, LATEST
from wholesale.values.problems import Refused


def _first_day(text: str) -> date:
    try:
        if EARLIEST + DAY < (day := date.fromisoformat(text)) < LATEST - DAY:
            return day
    except ValueError:
        pass
    raise WrongUsage(f"--from takes a day such as 2027-04-01, not {text!r}.")


@transaction.atomic
def _load_book(
    folder: Path, author: Author, start: date | None, *, dry_run: bool
) -> tuple[Provider, Outcome]:
    """A dry run stores it too, until its corrections have been rated."""
    effect = EditionEffect()
    provider, outcome = load_book(
        folder, author=author, start=start, before_an_edition=effect.watch
    )
    if outcome.changed_anything:
        outcome.notes += effect.said()
        if effect.is_sampled:
            outcome.notes.append("Once it is loaded, `verify --corrections` lists every one.")
    transaction.set_rollback(dry_run)
    return provider, outcome


class Command(BillingCommand):
    help = "Load a price book or a file. A load is all or nothing."

    def add_arguments(self, parser: CommandParser) -> None:
        super().add_arguments(parser)
        parser.add_argument("kind", choices=["pricebook", *KINDS])
        parser.add_argument("file", help="CSV or XLSX; for a price book, its name or folder")
        parser.add_argument("--dry-run", action="store_true", help="check it, and store nothing")
        parser.add_argument("--publish", action="store_true", help="make loaded prices final")
        parser.add_argument("--name", default="", help="what operators hear the prices called")
        parser.add_argument(
            "--from", dest="start", metavar="DATE", help="the first day of a price book's changes"
        )
        parser.add_argument("--reason", default="", help="why, for the history")
        parser.add_argument("--month-first", action="store_true", help="07/03/2018 is 3 July")
        parser.add_argument("--decimal", choices=["point", "comma"], help="the decimal mark")
        parser.add_argument("--new-numbers", action="store_true", help="14000001 is not 014000001")
        tool = parser.add_argument_group("one circuit's traffic, from a monitoring tool")
        tool.add_argument("--circuit", default="", help="whose samples they are")
        tool.add_argument("--unit", default="", help=", ".join(UNITS))
        tool.add_argument("--class", dest="traffic_class", default="", help="ST if not given")
        tool.add_argument("--stamps", choices=["start", "end"], default="", help="of each interval")
        tool.add_argument("--time-zone", default="", help="of times with no offset, such as UTC")

    def handle(self, *, kind: str, file: str, dry_run: bool, **options: Any) -> None:
        if options["publish"] and kind != "prices":
            raise WrongUsage("--publish goes only with prices.")
        if options["name"] and kind != "prices":
            raise WrongUsage("--name goes only with prices.")
        if options["start"] is not None and kind != "pricebook":
            raise WrongUsage("--from goes only with a price book.")
        start = None if options["start"] is None else _first_day(options["start"])
        origin = Origin(**{name: options[name] for name in Origin._fields})
        if any(origin) and (kind != "traffic" or not origin.circuit):
            raise WrongUsage(
                "--unit, --class, --stamps and --time-zone go with traffic and --circuit."
            )
        author = Author(reason=options["reason"])
        try:
            if kind == "pricebook":
                provider, outcome = _load_book(find_book(file), author, start, dry_run=dry_run)
            else:
                provider = choose_provider(options["provider"])
                source = SourceFile.at(
                    file,
                    ReadOptions(options["month_first"], options["decimal"], options["new_numbers"]),
                )
                own: dict[str, Any] = {"publish": True} if options["publish"] else {}
                own |= {"name": options["name"]} if options["name"] else {}
                own |= {"origin": origin} if origin.circuit else {}
                outcome = load_file(
                    kind, source, provider=provider, author=author, dry_run=dry_run, **own
                )
        except Refused:
            self.say("Refused. Nothing was stored.")
            raise
        for row in outcome.rows if dry_run else ():
            self.say("  ".join(filter(None, row)))
        for note in outcome.notes:
            self.say(note)
        stored = " Nothing was stored: this was a dry run." if dry_run else ""
        self.stdout.write(f"{provider.code} {kind}: {outcome}.{stored}")
