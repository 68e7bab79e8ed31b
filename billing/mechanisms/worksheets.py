"""The worksheets of a charge. Only what the charge stored is read."""

from billing.mechanisms.registry import SHEETS
from billing.mechanisms.sheet import Worksheet, WorksheetRow, money
from billing.rules.charges import StoredWorking
from billing.rules.working import CorrectionWorking, Working, read_working


def current_workings(working: StoredWorking) -> list[StoredWorking]:
    """What is owed as of this charge. A correction carries that inside it."""
    return [part.stored() for part in read_working(working).current]


def worksheets_of(working: Working | StoredWorking, currency: str) -> list[Worksheet]:
    """For a correction, the month as it now stands and then the difference."""
    whole = read_working(working)
    if any(part.how not in SHEETS for part in whole.current):
        return []
    sheets = [SHEETS[part.how](part, currency) for part in whole.current]
    return (
        [*sheets, _correction(whole, currency)] if isinstance(whole, CorrectionWorking) else sheets
    )


def _correction(working: CorrectionWorking, currency: str) -> Worksheet:
    why = "As worked out above" if working.now else "Nothing is owed for it any more"
    rows = [WorksheetRow("Owed", money(working.owed, currency), why)]
    if working.credited:
        credited = money(working.credited, currency)
        rows.append(WorksheetRow("Already credited", credited, "Not given back a second time"))
    billed = money(working.billed, currency)
    rows.append(WorksheetRow("Billed so far", billed, f"First on {working.invoice}"))
    rows.append(WorksheetRow("Correction", money(working.amount, currency), "The difference"))
    return Worksheet(title="Correction", rows=rows)
