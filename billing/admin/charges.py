"""The ledger, reached from an invoice, a service or an order: the ways that its index serves."""

from collections.abc import Iterable
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.template.response import TemplateResponse
from django.utils.html import format_html

from billing.admin.charge_story import later_rows, on_invoice
from billing.invoicing.documents.worksheets import (
    ChargeWithSheets,
    sheets_of_charge,
)
from billing.invoicing.manual_charges import credit_charge, creditable
from billing.models import Charge, Invoice, ManualCharge
from billing.reports.sample_downloads import DOWNLOADS, samples_response
from billing.reports.samples import sampled_working
from orders.models import Order, Service
from orders.numbers import lines_found
from wholesale.admin.desk import BigList, Desk
from wholesale.admin.forms import ActionForm, Done
from wholesale.admin.registry import panel
from wholesale.admin.scope import within_reach
from wholesale.admin.showing import (
    LAST_DAY,
    PANEL_ROWS,
    Button,
    Panel,
    column,
    link,
    money,
    month_name,
    url_of,
)
from wholesale.facts.audit import Author
from wholesale.models import Operator
from wholesale.values.money import display_money
from wholesale.values.problems import Refused


def _amount(charge: Charge) -> str:
    return money(
        charge.amount, charge.invoice.currency, is_sample=ChargeWithSheets(charge, []).uses_sample
    )


_AMOUNT = column("Amount", _amount)
_KIND = column("Kind", lambda charge: charge.kind.title())


def _unit_price(charge: Charge) -> str:
    return "" if charge.unit_price is None else money(charge.unit_price, charge.invoice.currency)


class CreditCharge(ActionForm):
    title = button = "Credit"
    intro = "The credit goes on the operator's next bill. No later run bills the amount again."
    permission = "billing.add_manualcharge"
    asks_why = False

    amount = forms.DecimalField(required=False, max_digits=14, decimal_places=2)
    reason = forms.CharField(max_length=250, help_text="The operator reads this on the invoice.")

    @classmethod
    def applies_to(cls, record: Charge) -> bool:
        return record.invoice.is_issued and record.amount > 0

    def prepare(self) -> None:
        self.left = left = display_money(creditable(self.record), self.record.invoice.currency)
        self.fields["amount"].help_text = f"Before tax. Empty for all that is left, {left}."

    def as_seen(self) -> dict[str, str]:
        return {"Left to credit": self.left}

    def perform(self, author: Author) -> Done:
        credit = credit_charge(self.record, author=author, **self.cleaned_data)
        return Done("The credit will be on the next bill.", credit)


@admin.register(Charge)
class ChargeDesk(BigList, Desk):
    operator_path = "invoice__operator"
    list_display = (
        *("description", _KIND, column("Service", lambda charge: charge.service)),
        *("start", LAST_DAY, _AMOUNT, column("Explanation", lambda charge: charge.explanation)),
    )
    list_select_related = ("invoice", "service")
    list_filter = ("kind",)
    ordering = ("service_id", "id")
    search_fields = ("service__reference",)
    search_help_text = "Number or circuit id"
    facts = (
        *("description", _AMOUNT, column("Invoice", on_invoice)),
        *(column("Operator", lambda charge: charge.invoice.operator), _KIND, "item", "service"),
        *("order", "start", LAST_DAY, "quantity", column("Unit price", _unit_price), "corrects"),
    )
    record_forms = {"credit": CreditCharge}

    def get_model_perms(self, request: HttpRequest) -> dict[str, bool]:
        return {}  # There is no list of all charges to put on the index.

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        chosen = request.GET.get("invoice", "")
        invoices = within_reach(Invoice.objects.all(), request.user)
        invoice = invoices.filter(pk=chosen).first() if chosen.isdecimal() else None
        if invoice is None:
            return redirect(url_of(Invoice))
        about = link(invoice if invoice.is_issued else invoice.bill, invoice)
        return super().changelist_view(request, {"about": about})

    def get_search_results(self, request: HttpRequest, charges: QuerySet[Charge], text: str) -> Any:
        if text.strip():
            charges = charges.filter(service__in=lines_found(text))
        return charges, False

    def get_urls(self) -> list[Any]:
        downloads = [
            self.route(f"<int:object_id>/{name}/", name, self.samples_view) for name in DOWNLOADS
        ]
        return downloads + super().get_urls()

    def change_view(self, request: HttpRequest, object_id: str, **_: Any) -> HttpResponse:
        page = super().change_view(request, object_id)
        if isinstance(page, TemplateResponse) and page.context_data:
            charge = page.context_data["original"]
            page.template_name = "admin/desk/charge.html"
            page.context_data["sheets"] = sheets_of_charge(charge).sheets
            page.context_data["has_samples"] = bool(sampled_working(charge))
        return page

    def samples_view(self, request: HttpRequest, object_id: int, name: str) -> Any:
        charge = self.find(request, object_id)
        try:
            return samples_response(charge, name)
        except Refused as refusal:
            messages.error(request, f"The samples are not available. {refusal}")
            return redirect(url_of(charge))

    def links(self, record: Charge) -> Iterable[Button]:
        if sampled_working(record):
            for name, download in DOWNLOADS.items():
                yield Button(download.label, url_of(record, name))

    def warnings(self, record: Charge) -> Iterable[str]:
        for later in later_rows(record):
            done = "credited" if later.credit_id else "corrected"
            tense = "was" if later.invoice.is_issued else "will be"
            where = later.invoice.number or f"the bill for {month_name(later.invoice.month)}"
            what = link(later, f"{done} on {where}")
            yield format_html("This charge {} {}, by {}.", tense, what, _AMOUNT(later))

    def panels(self, record: Charge) -> Iterable[Panel]:
        yield Panel("Explanation", [], [[record.explanation]])
        currency = record.invoice.currency
        rows = [
            (link(one, one.reason), one.day, one.void, money(one.amount, currency))
            for one in record.credits.all()
        ]
        if rows:
            yield Panel(
                "Credits", ["Reason", "Date", "Void", "Amount"], rows, ManualCharge, figures=1
            )


def _charges_panel(operators: Iterable[Operator], **filters: Any) -> Panel:
    # Naming the invoices lets the database use the index that starts with them.
    invoices = list(Invoice.objects.filter(operator__in=operators).values_list("pk", flat=True))
    charges = Charge.objects.filter(invoice__in=invoices, **filters).select_related("invoice__bill")
    return Panel(
        "Latest charges",
        ["Invoice", "Description", "From", "Last day", "Explanation", "Amount"],
        [
            (on_invoice(c), link(c, c.description), c.start, c.last_day, c.explanation, _AMOUNT(c))
            for c in charges.order_by("-invoice_id", "-pk")[:PANEL_ROWS]
        ],
        Charge,
        empty="Nothing has been billed yet.",
        figures=1,
    )


@panel(Service, order=10, shared=True)
def service_charges(service: Service, operators: QuerySet[Operator]) -> Panel:
    return _charges_panel(operators.filter(provider=service.provider_id), service=service)


@panel(Order, order=20, shared=True)
def order_charges(order: Order, operators: QuerySet[Operator]) -> Panel:
    operators = operators.filter(provider=order.provider_id)
    return _charges_panel(operators, service=order.service_id, order=order)
