"""Issued invoices and credit notes. A draft is read on its bill's page."""

from collections.abc import Iterable
from typing import Any

from django.contrib import admin, messages
from django.db.models import QuerySet
from django.http import HttpRequest
from django.shortcuts import redirect
from django.utils.html import format_html

from billing.admin.e_invoices import ExportUbl
from billing.admin.exports import ExportCharges, ExportInvoices
from billing.admin.promotions import promotion_panels
from billing.invoicing.documents.ubl import what_is_missing
from billing.invoicing.documents.worksheets import account_charges
from billing.invoicing.downloads import document_response
from billing.models import Charge, Document, Invoice, InvoiceLine
from wholesale.admin.desk import Desk
from wholesale.admin.registry import MenuEntry, MenuSection
from wholesale.admin.scope import within_reach
from wholesale.admin.showing import (
    MONTH,
    PANEL_ROWS,
    Button,
    Panel,
    column,
    link,
    money,
    month_name,
    url_of,
)
from wholesale.values.money import plain_number
from wholesale.values.problems import Refused


def _amount(name: str) -> Any:
    return column(name.title(), lambda invoice: money(getattr(invoice, name), invoice.currency))


def _whose(invoice: Invoice) -> str:
    account = f" ({invoice.account})" if invoice.other_account else ""
    return link(invoice.operator, f"{invoice.operator}{account}")


def _charges_of(line: InvoiceLine) -> str:
    like: dict[str, Any] = {"kind__exact": line.kind, "description": line.description}
    like |= {"item": line.item} if line.item else {}
    if line.corrects_id:
        like["corrects_invoice"] = line.corrects_id
    else:
        like["corrects_invoice__isnull"] = True
    return url_of(Charge, invoice=line.invoice_id, **like)


def _corrected(line: InvoiceLine) -> str:
    unbroken = '<span class="desk-money">{}</span>'
    return format_html(unbroken, link(line.corrects)) if line.corrects else ""


def invoice_panels(invoice: Invoice) -> Iterable[Panel]:
    currency = invoice.currency
    yield Panel(
        "Summary",
        ["Kind", "Description", "From", "Last day", "Corrects", "Charges", "Net"],
        [
            (
                *(line.kind.title(), link(_charges_of(line), line.description), line.first_day),
                *(line.last_day, _corrected(line), line.count, money(line.net, currency)),
            )
            for line in invoice.lines.select_related("corrects")
        ],
        more=url_of(Charge, invoice=invoice.pk),
        figures=2,
    )
    yield from promotion_panels(invoice)
    if worked := account_charges([invoice]).defer("working")[:PANEL_ROWS]:
        yield Panel(
            "Worksheets",
            ["Charge", "Month", "Correction", "Net"],
            [
                (
                    *(link(one, one.description), month_name(one.start)),
                    *(one.corrects_id is not None, money(one.amount, currency)),
                )
                for one in worked
            ],
            Charge,
            more=url_of(Charge, invoice=invoice.pk) if len(worked) == PANEL_ROWS else "",
            figures=1,
        )
    yield Panel(
        "Tax" if invoice.is_issued else "Tax, which is settled on the day of issue",
        ["Treatment", "Rate", "Net", "Tax"],
        [
            (
                *(line.treatment.capitalize(), f"{plain_number(line.percent)}%"),
                *(money(line.net, currency), money(line.tax, currency)),
            )
            for line in invoice.tax_lines.all()
        ],
        figures=3,
    )


@admin.register(Invoice)
class InvoiceDesk(Desk):
    menu = MenuEntry(MenuSection.BILLING, 30, "Invoices", "receipt_long")
    operator_path = "operator"
    list_display = (
        "number",
        column("Type", lambda invoice: "Credit note" if invoice.is_credit_note else "Invoice"),
        column("Operator", _whose, "operator__name"),
        *(MONTH, "issued_on", "due_on", *map(_amount, ("net", "tax"))),
        column("Total", lambda one: money(one.total, one.currency, is_sample=one.has_samples)),
    )
    list_select_related = ("operator",)
    list_filter = ("operator", "provider")
    date_hierarchy = "month"
    search_fields = ("number", "operator__name", "operator__code", "account")
    facts = (*list_display, "account", "bill", "provider")
    list_forms = {
        "export": ExportInvoices,
        "export-charges": ExportCharges,
        "export-ubl": ExportUbl,
    }

    def get_queryset(self, request: HttpRequest) -> QuerySet[Invoice]:
        return within_reach(Invoice.objects.issued(), request.user)

    def get_urls(self) -> list[Any]:
        downloads = [
            self.route(f"<int:object_id>/{format_}/", format_, self.download_view)
            for format_ in Document.Format.values
        ]
        return downloads + super().get_urls()

    def warnings(self, record: Invoice) -> Iterable[str]:
        if record.has_samples:
            yield "Some of its prices are invented samples."
        if missing := what_is_missing(record):
            yield f"It has no UBL. {missing}"

    def links(self, record: Invoice) -> Iterable[Button]:
        for format_, label in Document.Format.choices:
            yield Button(f"Download {label}", url_of(record, format_))

    def panels(self, record: Invoice) -> Iterable[Panel]:
        yield from invoice_panels(record)
        yield Panel(
            "Stored documents",
            ["File", "Stored", "SHA-256", "Bytes"],
            [(str(one), one.stored_at, one.sha256, one.size) for one in record.documents.all()],
            empty="They are made on first download.",
            figures=1,
        )

    def download_view(self, request: HttpRequest, object_id: int, name: str) -> Any:
        invoice = self.find(request, object_id)
        try:
            return document_response(invoice, name)
        except Refused as refusal:
            messages.error(request, f"The {name.upper()} is not available: {refusal}")
            return redirect(url_of(invoice))
