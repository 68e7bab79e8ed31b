"""The regulator's report of what each operator pays, as a page or a file."""

from io import BytesIO
from itertools import islice
from typing import Any

from django import forms
from django.http import FileResponse
from django.http.response import HttpResponseBase
from django.utils import timezone

from billing.reports.prices_paid import PricePaid, PricesPaid
from pricing.admin.drafting import OperatorField
from pricing.admin.prices import price_or_none
from pricing.models import PrivatePrice
from wholesale.access.roles import operators_for
from wholesale.admin.forms import ActionForm
from wholesale.admin.registry import offer_forms
from wholesale.admin.showing import Panel, shown
from wholesale.facts.audit import Author
from wholesale.web.downloads import csv_response

# Every product of every operator is too much for a page.
MOST_ROWS = 1000


def _cells(one: PricePaid) -> tuple[Any, ...]:
    currency = one.operator.provider.currency
    return (
        *(one.operator, f"{one.item.name} ({one.item.code})", one.price.selector, one.item.per),
        *(*one.private_days, one.lines),
        *(price_or_none(price, currency) for price in (one.listed, one.price)),
        f"{one.percent:+}%" if one.percent else "",
    )


class ReadPricesPaid(ActionForm):
    title = "Prices paid"
    button = "Show"
    permission = "view"
    asks_why = False
    intro = (
        "What each operator pays for each product, beside the list price, before any discount or"
        " rebate. Other items are shown where it rents them, or has a private price for them."
    )

    on = forms.DateField(label="As of", initial=timezone.localdate)
    operator = OperatorField(required=False, empty_label="All operators")
    format = forms.ChoiceField(
        label="As", required=False, choices=[("", "A page"), ("csv", "CSV"), ("xlsx", "XLSX")]
    )
    only_private = forms.BooleanField(label="Only private prices", required=False)

    def perform(self, author: Author) -> HttpResponseBase | None:
        given = self.cleaned_data
        theirs = operators_for(self.user).select_related("provider").order_by("provider", "name")
        operators = [given["operator"]] if given["operator"] else list(theirs)
        report = PricesPaid(operators, given["on"], given["only_private"])
        name = f"prices-paid-{given['on']}.{given['format']}"
        if given["format"] == "csv":
            return csv_response(name, report.csv())
        if given["format"] == "xlsx":
            report.write(output := BytesIO(), "xlsx")
            output.seek(0)
            return FileResponse(output, as_attachment=True, filename=name)
        rows = list(map(_cells, islice(report.prices(), MOST_ROWS + 1)))
        title = f"Prices paid on {shown(given['on'])}"
        if len(rows) > MOST_ROWS:
            title += f": the first {MOST_ROWS:,}. A file has them all."
        header = ["Operator", "Item", "When", "Per", "Private from", "Last day"]
        figures = ["Lines", "List", "Pays", "Against the list"]
        self.panels.append(
            Panel(title, [*header, *figures], rows[:MOST_ROWS], figures=len(figures))
        )
        return None


offer_forms(PrivatePrice, {"paid": ReadPricesPaid}, on_list=True)
