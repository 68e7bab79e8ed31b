from functools import partial
from typing import Any

from django.core.management.base import CommandParser

from billing.reports.verify import Verification
from wholesale.models import Provider
from wholesale.running.commands import BillingCommand, choose_providers
from wholesale.values.problems import SHOWN, Refused


class Command(BillingCommand):
    help = "Work everything out again from the facts, and check the ledger, numbers and documents."

    def add_arguments(self, parser: CommandParser) -> None:
        super().add_arguments(parser)
        parser.add_argument(
            "--corrections", action="store_true", help="list what the next bills will correct"
        )

    def handle(self, **options: Any) -> None:
        faults = 0
        for provider in choose_providers(options["provider"]):
            to_come = (
                partial(self.list_correction, provider) if options.get("corrections") else None
            )
            verification = Verification(provider, to_come)
            for fault in verification.faults():
                faults += 1
                if faults <= SHOWN:
                    self.stdout.write(f"{provider.code}: {fault}")
            counts = [f"{count:,} {what}" for what, count in verification.counts.items() if count]
            self.stdout.write(
                f"{provider.code}: checked {', '.join(counts) or 'an empty account'}."
            )
        if faults:
            raise Refused(
                f"Faults found: {faults:,}. Mend any rule or order that is named. Where too much or"
                " too little was billed, `wholesale bill MONTH"
                " --recheck` puts the difference on that bill."
            )

    def list_correction(self, provider: Provider, correction: str) -> None:
        self.stdout.write(f"{provider.code}: to be corrected: {correction}")
