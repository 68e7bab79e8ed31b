"""The worksheets that go across an operator's areas."""

from collections.abc import Iterator

from django import forms
from django.utils import timezone

from billing.mechanisms.sheet import Worksheet
from billing.models import Bill, Invoice
from billing.reports.areas import has_areas, instalment_schedules, rentals_by_area
from pricing.queries import book_of
from pricing.rules.accounts import Instalments
from wholesale.admin.forms import ActionForm
from wholesale.admin.registry import offer_forms
from wholesale.admin.showing import Panel
from wholesale.facts.audit import Author
from wholesale.models import Operator


def _panels(sheet: Worksheet) -> Iterator[Panel]:
    if table := sheet.table:
        yield Panel(sheet.title, table.header, table.rows, figures=len(table.header) - 1)
    rows = [(row.label, row.how, row.value) for row in sheet.rows]
    yield Panel("In all" if table else sheet.title, [], rows, figures=1)


class _Read(ActionForm):
    button = "Show"
    permission = "billing.view_charge"
    asks_why = False


class ReadRentalsByArea(_Read):
    title = "Rentals by area"
    intro = "Each area's homes, with their add-ons and any shortfall below its floor."

    @classmethod
    def applies_to(cls, record: Bill | Invoice) -> bool:
        return has_areas(record.operator.provider)

    def perform(self, author: Author) -> None:
        invoices = self.record.own_invoices if isinstance(self.record, Bill) else [self.record]
        sheet = rentals_by_area(invoices)
        none = Panel(self.title, [], [], empty="No rental is in an area.")
        self.panels += _panels(sheet) if sheet else [none]


class ReadInstalments(_Read):
    title = "Schedule of instalments"
    intro = "For each area, what the operator pays on its payment date and on each anniversary."

    on = forms.DateField(label="As of", initial=timezone.localdate)

    @classmethod
    def applies_to(cls, record: Operator) -> bool:
        return bool(book_of(record.provider).rules(Instalments))

    def perform(self, author: Author) -> None:
        sheets = instalment_schedules(self.record, self.cleaned_data["on"])
        none = Panel(self.title, [], [], empty="It pays none.")
        self.panels += [panel for sheet in sheets for panel in _panels(sheet)] or [none]


for model in Bill, Invoice:
    offer_forms(model, {"areas": ReadRentalsByArea})
offer_forms(Operator, {"instalments": ReadInstalments})
