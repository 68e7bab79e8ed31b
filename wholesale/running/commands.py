"""What the management commands share."""

from argparse import ArgumentTypeError
from datetime import date
from typing import Any

from django.core.management.base import BaseCommand, CommandError, CommandParser
from django.db import connection
from django.db.migrations.executor import MigrationExecutor

from wholesale.models import Operator, Provider
from wholesale.tables.cells import parse_moment
from wholesale.values.periods import parse_month
from wholesale.values.problems import Refused, unknown
from wholesale.values.questions import hearing_questions


def month_argument(text: str) -> date:
    try:
        return parse_month(text)
    except ValueError as error:
        raise ArgumentTypeError(str(error)) from None


def day_argument(text: str) -> date:
    try:
        return parse_moment(text)[0]
    except ValueError as error:
        raise ArgumentTypeError(str(error)) from None


def is_migrated() -> bool:
    executor = MigrationExecutor(connection)
    return not executor.migration_plan(executor.loader.graph.leaf_nodes())


class WrongUsage(CommandError):
    def __init__(self, message: str) -> None:
        super().__init__(message, returncode=2)


class BillingCommand(BaseCommand):
    """Results go to standard output, and everything else to standard error."""

    requires_system_checks = []
    needs_database = True
    suppressed_base_arguments = {
        "--version",
        "--verbosity",
        "--settings",
        "--pythonpath",
        "--traceback",
        "--no-color",
        "--force-color",
    }

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--provider", metavar="CODE", help="needed where several are loaded")

    def execute(self, *args: Any, **options: Any) -> Any:
        try:
            if self.needs_database and not is_migrated():
                raise Refused(
                    "The database is not set up or is out of date: run `wholesale migrate`."
                )
            with hearing_questions(lambda doubt: self.say(f"Warning: {doubt}")):
                return super().execute(*args, **options)
        except Refused as refusal:
            if not getattr(self, "_called_from_command_line", False):
                raise CommandError(str(refusal)) from refusal
            self.say(str(refusal))
            raise SystemExit(1) from None

    def say(self, message: str) -> None:
        self.stderr.write(message, style_func=str)


def choose_providers(code: str | None) -> list[Provider]:
    """The provider that was named, or else all of them."""
    providers = {provider.code: provider for provider in Provider.objects.order_by("code")}
    if code and code.lower() not in providers:
        raise Refused(unknown("provider", code, providers))
    return [providers[code.lower()]] if code else list(providers.values())


def choose_provider(code: str | None) -> Provider:
    providers = choose_providers(code)
    if not providers:
        raise Refused("No price book is loaded: start with `wholesale load pricebook NAME`.")
    if len(providers) > 1:
        codes = ", ".join(provider.code for provider in providers)
        raise WrongUsage(f"Several providers are loaded. Choose one with --provider: {codes}.")
    return providers[0]


def choose_operators(providers: list[Provider], code: str | None) -> list[Operator]:
    """The operators with that code, or else all of them."""
    operators = Operator.objects.filter(provider__in=providers).select_related("provider")
    chosen = [o for o in operators.order_by("code") if not code or o.code == code.lower()]
    if code and not chosen:
        raise Refused(unknown("operator", code, operators.values_list("code", flat=True)))
    return chosen
