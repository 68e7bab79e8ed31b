"""An operator's worksheets, and the traffic samples behind them."""

from typing import Any

from django.contrib import messages
from django.core.paginator import Paginator
from django.http import Http404, HttpRequest, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect
from django.views.generic import TemplateView

from billing.invoicing.documents import worksheets as ledger
from billing.models import Charge
from billing.portal.invoices import InvoicesView
from billing.portal.paging import key_in, line_by_line
from billing.reports.areas import has_areas, instalment_schedules, rentals_by_area
from billing.reports.sample_downloads import DOWNLOADS, samples_response
from billing.reports.samples import sampled_working
from wholesale.values.problems import Refused

CHARGES_A_PAGE = 50


class UsageView(InvoicesView):
    section = "usage"

    def charge(self) -> Charge:
        charge = get_object_or_404(self.invoice().charges, pk=self.kwargs["charge"])
        if not ledger.has_worksheet(charge):
            raise Http404
        return charge


class UsageList(UsageView, TemplateView):
    template_name = "portal/usage.html"

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        pages = Paginator(ledger.account_charges(self.invoices()).defer("working"), CHARGES_A_PAGE)
        page = pages.get_page(self.request.GET.get("page"))
        return super().get_context_data(page=page, has_areas=has_areas(self.operator.provider))


class Areas(UsageView, TemplateView):
    template_name = "portal/areas.html"

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        provider, invoices = self.operator.provider, self.invoices().order_by("-sequence")
        number = self.request.GET.get("invoice")
        invoice = next((one for one in invoices if one.number == number), None)
        invoice = invoice or invoices.filter(bill__isnull=False).first()
        return super().get_context_data(
            invoices=invoices,
            invoice=invoice,
            rentals=rentals_by_area([invoice]) if invoice and has_areas(provider) else None,
            schedules=list(instalment_schedules(self.operator, provider.today())),
        )


class UsageByLine(UsageView, TemplateView):
    template_name = "portal/usage.html"

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        invoice = self.invoice()
        charges = ledger.line_charges(invoice).prefetch_related("service")
        page = line_by_line(charges, key_in(self.request))
        return super().get_context_data(invoice=invoice, page=page, heading="Usage by line")


class InvoiceWorksheets(UsageView, TemplateView):
    template_name = "portal/usage.html"

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        invoice = self.invoice()
        charges = ledger.account_charges([invoice]).defer("working")
        page = Paginator(charges, CHARGES_A_PAGE).get_page(self.request.GET.get("page"))
        return super().get_context_data(invoice=invoice, page=page, heading="Worksheets")


class WorksheetPage(UsageView, TemplateView):
    template_name = "portal/worksheet.html"

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        charge = self.charge()
        worked = ledger.sheets_of_charge(charge)
        return super().get_context_data(
            charge=charge,
            worked=worked,
            sheets=worked.sheets,
            corrections=ledger.later_corrections(charge, self.invoices()),
            downloads=DOWNLOADS if sampled_working(charge) else {},
        )


class SamplesDownload(UsageView):
    def get(self, request: HttpRequest, number: str, charge: int, name: str) -> HttpResponseBase:
        if name not in DOWNLOADS:
            raise Http404
        try:
            return samples_response(self.charge(), name)
        except Refused as refusal:
            messages.error(request, f"The samples are not available. {refusal}")
            return redirect("portal:worksheet", number, charge)
