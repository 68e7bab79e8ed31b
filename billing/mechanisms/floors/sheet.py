"""The worksheet of an area, a cohort or an instalment."""

from billing.mechanisms.counted.sheet import pricing_rows
from billing.mechanisms.floors.working import CommitmentWorking
from billing.mechanisms.sheet import Worksheet, WorksheetRow, readable
from billing.rules.charges import StoredWorking


def commitment_sheet(working: CommitmentWorking | StoredWorking, currency: str) -> Worksheet:
    """For one area, cohort or instalment."""
    working = CommitmentWorking.read(working)
    rows = [WorksheetRow(readable(label), readable(value)) for label, value in working.sheet]
    return Worksheet(
        title=f"{working.rule}: {readable(working.what)}",
        rows=[*rows, *pricing_rows(working, currency)],
    )
