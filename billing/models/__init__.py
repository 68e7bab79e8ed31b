from billing.models.invoices import Document, Invoice, InvoiceLine, TaxLine, TaxRefund
from billing.models.jobs import Job
from billing.models.ledger import Charge, Hold, ManualCharge
from billing.models.runs import Bill, BillPart, BillRun, RunEntry

__all__ = [
    "Bill",
    "BillPart",
    "BillRun",
    "Charge",
    "Document",
    "Hold",
    "Invoice",
    "InvoiceLine",
    "Job",
    "ManualCharge",
    "RunEntry",
    "TaxLine",
    "TaxRefund",
]
