"""The invoice as a PDF."""

from typing import IO

from billing.models import Invoice


def write_invoice_pdf(invoice: Invoice, output: IO[bytes]) -> None:
    from django.utils.html import format_html
    from weasyprint import HTML

    HTML(string=format_html("<h1>{}</h1><p>{}</p>", invoice.number, invoice.total)).write_pdf(
        output
    )
