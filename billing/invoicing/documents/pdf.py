"""The invoice as a PDF."""

from typing import IO

from billing.invoicing.documents.printed import printed_invoice
from billing.invoicing.documents.render import render_pdf
from billing.invoicing.documents.worksheets import sheets_of_invoice
from billing.models import Invoice

# A charge with a chart takes a page, and a back-dated change can correct years of them at once.
MOST_WORKSHEETS = 6


def write_invoice_pdf(invoice: Invoice, output: IO[bytes]) -> None:
    worked = sheets_of_invoice(invoice)
    context = {
        "invoice": invoice,
        "printed": printed_invoice(invoice),
        "issuer": invoice.seller,
        "worked": worked[:MOST_WORKSHEETS],
        "left_out": len(worked[MOST_WORKSHEETS:]),
    }
    output.write(render_pdf("documents/invoice.html", context))
