"""An operator's invoices and credit notes, and their files."""

from typing import Any

from django.core.paginator import Paginator
from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.views.generic import TemplateView

from billing.invoicing.documents.printed import printed_invoice
from billing.invoicing.documents.ubl import what_is_missing
from billing.invoicing.documents.worksheets import account_charges, line_charges
from billing.invoicing.downloads import document_response
from billing.models import Charge, Document, Invoice
from billing.models.invoices import InvoiceQuerySet
from billing.portal.base import PortalView
from billing.receivables.accounts import key_of
from billing.receivables.late import lateness
from billing.receivables.standing import Standings
from billing.reports.promotion_lists import in_bulk, promotion_lines
from wholesale.values.problems import Refused

INVOICES_A_PAGE = 24
MOST_WORKSHEETS = 20


class InvoicesView(PortalView):
    section = "invoices"

    def invoices(self) -> InvoiceQuerySet:
        return Invoice.objects.visible_to(self.operator)

    def invoice(self) -> Invoice:
        return get_object_or_404(self.invoices(), number=self.kwargs["number"])

    def invoice_before(self, invoice: Invoice) -> Invoice | None:
        """The monthly invoice to compare it with. A credit between bills has none."""
        if invoice.purpose not in (Invoice.Purpose.BILL, Invoice.Purpose.REISSUE):
            return None
        monthly = self.invoices().filter(purpose=Invoice.Purpose.BILL, account=invoice.account)
        return monthly.filter(month__lt=invoice.month).order_by("-month").first()

    def billed(self) -> QuerySet[Charge]:
        """Narrow it to one line. Naming the invoices lets the index that starts with them serve."""
        invoices = list(self.invoices().values_list("pk", flat=True))
        return Charge.objects.filter(invoice__in=invoices).prefetch_related("invoice")


class InvoiceList(InvoicesView, TemplateView):
    template_name = "portal/invoices.html"

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        pages = Paginator(self.invoices().order_by("-sequence"), INVOICES_A_PAGE)
        page, standings = pages.get_page(self.request.GET.get("page")), Standings(self.operator)
        cancelling = self.invoices().filter(purpose=Invoice.Purpose.CANCELLATION)
        return super().get_context_data(
            page=page,
            rows=[(invoice, standings.of(invoice)) for invoice in page],
            cancelled=set(cancelling.values_list("follows", flat=True)),
        )


class InvoicePage(InvoicesView, TemplateView):
    template_name = "portal/invoice.html"

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        invoice, provider = self.invoice(), self.operator.provider
        key = key_of(invoice)
        late = lateness(provider, [self.operator], on=provider.today())
        return super().get_context_data(
            invoice=invoice,
            before=self.invoice_before(invoice),
            followers=self.invoices().filter(follows=invoice).order_by("sequence"),
            standing=Standings(self.operator).of(invoice),
            late=[one for one in late if one.invoice.key == key],
            printed=printed_invoice(invoice),
            has_ubl=not what_is_missing(invoice),
            bulks=in_bulk(promotion_lines().filter(invoice=invoice)),
            usage=Paginator(account_charges([invoice]).defer("working"), MOST_WORKSHEETS).page(1),
            has_usage_by_line=line_charges(invoice).exists(),
        )


class InvoiceDownload(InvoicesView):
    def get(self, request: HttpRequest, number: str, format_: str) -> HttpResponseBase:
        invoice = self.invoice()
        if format_ not in Document.MEDIA_TYPES:
            raise Http404
        try:
            return document_response(invoice, format_)
        except Refused:
            context = self.get_context_data(invoice=invoice)
            return render(request, "portal/unavailable.html", context, status=503)
