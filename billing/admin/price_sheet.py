"""For staff, the price list that operators read."""

from typing import Any

from django import forms
from django.http import FileResponse
from django.utils import timezone
from django.utils.html import format_html

from billing.reports.price_list import price_list_file
from pricing.admin.drafting import OperatorField
from pricing.admin.prices import price_or_none
from pricing.models import PriceList
from pricing.sheet import SheetRow, price_sheet
from wholesale.admin.forms import ActionForm
from wholesale.admin.registry import offer_forms
from wholesale.admin.showing import Panel, badge, shown
from wholesale.facts.audit import Author
from wholesale.models import Provider


class ReadPrices(ActionForm):
    title = "Prices on a day"
    button = "Show"
    permission = "view"
    asks_why = False
    intro = "As operators read them in the portal: no draft or proposal is included."

    provider = forms.ModelChoiceField(Provider.objects.all(), empty_label=None)
    operator = OperatorField(
        label="As read by",
        required=False,
        empty_label="An operator with no private prices",
    )
    on = forms.DateField(label="As of", initial=timezone.localdate)
    format = forms.ChoiceField(
        label="As",
        required=False,
        choices=[("", "A page"), ("pdf", "PDF"), ("xlsx", "Spreadsheet")],
    )

    def perform(self, author: Author) -> FileResponse | None:
        operator = self.cleaned_data["operator"]
        provider = operator.provider if operator else self.cleaned_data["provider"]
        sheet = price_sheet(provider, self.cleaned_data["on"], operator)
        if format_ := self.cleaned_data["format"]:
            return price_list_file(sheet, format_)
        currency = sheet.provider.currency

        def cells(entry: SheetRow) -> tuple[Any, ...]:
            item, price = entry.item, entry.price
            days = price.period.start, entry.last_day
            return f"{item.name} ({item.code})", price.selector, *days, item.per

        def amount(entry: SheetRow) -> str:
            figure = price_or_none(entry.price, currency)
            return (
                format_html("{}\xa0{}", badge("private"), figure)
                if entry.price.is_private
                else figure
            )

        header = ["Item", "When", "From", "Last day", "Per"]
        changes = [
            (*cells(one), price_or_none(one.before, currency), amount(one))
            for one in sheet.announced
        ]
        prices = [(*cells(one), amount(one)) for one in sheet.prices]
        self.panels += [
            Panel("Announced changes", [*header, "Before", "Price"], changes, figures=2),
            Panel(f"In force on {shown(sheet.day)}", [*header, "Price"], prices, figures=1),
        ]
        return None


offer_forms(PriceList, {"as-of": ReadPrices}, on_list=True)
