from datetime import date
from typing import Any

from django.core.management.base import CommandParser

from billing.receivables.close_month import close_month
from billing.reports.closing import closing_warnings
from wholesale.facts.audit import Author
from wholesale.running.commands import BillingCommand, choose_provider, month_argument


class Command(BillingCommand):
    help = "Close a month's accounts, and any earlier month's, so that their exports never change."

    def add_arguments(self, parser: CommandParser) -> None:
        super().add_arguments(parser)
        parser.add_argument("month", type=month_argument, help="YYYY-MM")

    def handle(self, *, month: date, **options: Any) -> None:
        provider = choose_provider(options["provider"])
        if not (closed := close_month(provider, month, author=Author())):
            self.stdout.write(f"{month:%Y-%m} is closed already.")
            return
        for warning in closing_warnings(provider, month):
            self.say(warning)
        earlier = f", and every month from {closed[0].month:%Y-%m}" if closed[1:] else ""
        self.stdout.write(f"Closed {month:%Y-%m}{earlier}.")
