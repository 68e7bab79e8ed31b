"""The worksheet of a renewal."""

from billing.mechanisms.instalments.working import RenewalWorking
from billing.mechanisms.sheet import Worksheet, WorksheetRow, figure, money
from billing.rules.charges import StoredWorking
from wholesale.values.periods import day_name


def renewal_sheet(working: RenewalWorking | StoredWorking, currency: str) -> Worksheet:
    working = RenewalWorking.read(working)
    total = working.instalments
    rows = [
        WorksheetRow("Taken on", day_name(working.start), f"Renewed after {working.years} years"),
        WorksheetRow("Instalments", money(total, currency), "All of them, added up"),
        WorksheetRow(
            "Amount", money(working.amount, currency), f"{figure(total)} x {working.percent}%"
        ),
    ]
    return Worksheet(title=f"{working.rule}: renewal", rows=rows)
