"""The invoice as a PDF."""

from typing import IO

from billing.documents.printed import printed_invoice
from billing.documents.render import pango_problem, render_pdf
from billing.models import Invoice

__all__ = ["pango_problem", "render_pdf", "write_invoice_pdf"]


def write_invoice_pdf(invoice: Invoice, output: IO[bytes]) -> None:
    context = {"invoice": invoice, "printed": printed_invoice(invoice), "issuer": invoice.seller}
    output.write(render_pdf("documents/invoice.html", context))
