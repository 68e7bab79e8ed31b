"""The invoice as a PDF."""

from typing import IO

from django.db.models import Q

from billing.invoicing.balance import KeptTotals, balance_of
from billing.invoicing.documents.itemised import itemise
from billing.invoicing.documents.printed import printed_invoice
from billing.invoicing.documents.render import render_pdf
from billing.invoicing.documents.worksheets import sheets_of_invoice
from billing.models import Invoice
from billing.rules.lots import Basis
from wholesale.actions.logos import logo_address
from wholesale.values.codes import MAIN_ACCOUNT

# A charge with a chart takes a page, and a back-dated change can correct years of them at once.
MOST_WORKSHEETS = 6


def write_invoice_pdf(
    invoice: Invoice, output: IO[bytes], *, totals: KeptTotals | None = None
) -> None:
    worked, sections = sheets_of_invoice(invoice), itemise(invoice)
    context = {
        "invoice": invoice,
        "printed": printed_invoice(invoice),
        "sections": sections,
        "has_parts": any(row.lot.basis is Basis.PART for one in sections for row in one.rows),
        "balance": balance_of(invoice, totals),
        "has_accounts": invoice.operator.invoices.filter(
            ~Q(account=MAIN_ACCOUNT), sequence__lte=invoice.sequence or 0
        ).exists(),
        "issuer": invoice.seller,
        "logo": logo_address(invoice.seller.get("logo", "")),
        "worked": worked[:MOST_WORKSHEETS],
        "left_out": len(worked[MOST_WORKSHEETS:]),
    }
    output.write(render_pdf("documents/invoice.html", context))
