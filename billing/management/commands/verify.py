from typing import Any

from billing.queries.verify import Verification
from wholesale.commands import BillingCommand, choose_providers
from wholesale.problems import SHOWN, Refused


class Command(BillingCommand):
    help = "Work everything out again from the facts, and check the ledger, numbers and documents."

    def handle(self, **options: Any) -> None:
        faults = 0
        for provider in choose_providers(options["provider"]):
            verification = Verification(provider)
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
                f"Faults found: {faults:,}. Where an amount is wrong, `wholesale bill MONTH"
                " --recheck` puts the difference on that bill."
            )
