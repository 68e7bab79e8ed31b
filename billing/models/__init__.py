from billing.models.closing import ClosedMonth, ClosedPosting, ClosedRevenue, PostedAsManual
from billing.models.deliveries import Delivery, ReminderStep
from billing.models.discarded import DiscardedDraft
from billing.models.invoices import Document, Invoice, InvoiceLine, TaxLine, TaxRefund
from billing.models.jobs import Job
from billing.models.ledger import Charge, Hold, ManualCharge
from billing.models.receivables import (
    AccountCode,
    Allocation,
    Confirmation,
    Dispute,
    DisputedCharge,
    Entry,
    LateCharge,
)
from billing.models.runs import Bill, BillPart, BillRun, RunEntry
from billing.models.tokens import ApiToken

__all__ = [
    "AccountCode",
    "Allocation",
    "ApiToken",
    "Bill",
    "BillPart",
    "BillRun",
    "Charge",
    "ClosedMonth",
    "ClosedPosting",
    "ClosedRevenue",
    "Confirmation",
    "Delivery",
    "DiscardedDraft",
    "Dispute",
    "DisputedCharge",
    "Document",
    "Entry",
    "Hold",
    "Invoice",
    "InvoiceLine",
    "Job",
    "LateCharge",
    "ManualCharge",
    "PostedAsManual",
    "ReminderStep",
    "RunEntry",
    "TaxLine",
    "TaxRefund",
]
