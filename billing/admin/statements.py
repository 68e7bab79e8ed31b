"""Statements, aged debt, the journal and the tax summary."""

import io
import zipfile
from typing import Any

from django import forms
from django.http import FileResponse

from billing.models import Delivery, Entry
from billing.receivables.deliver import send_statements
from billing.receivables.exports import AccountExport
from billing.receivables.printed_statement import file_name, statement_files
from billing.receivables.statements import statements
from wholesale.access.roles import operators_for, reaches_every_operator
from wholesale.admin.forms import ActionForm, Done
from wholesale.admin.registry import offer_forms, panel
from wholesale.admin.showing import Panel, money
from wholesale.facts.audit import Author
from wholesale.models import Operator, Provider
from wholesale.values.problems import Refused


class _Report(ActionForm):
    """On an operator's page it is for that operator; on a list, for all of one provider's."""

    button = "Download"
    permission = "billing.view_entry"
    asks_why = False
    what: str
    formats: tuple[str, ...] = ("xlsx", "csv")

    first_day = forms.DateField(label="From", required=False, help_text="Empty for the beginning.")
    last_day = forms.DateField(label="To", required=False, help_text="Included. Empty for today.")

    def prepare(self) -> None:
        if self.record is None:
            self.fields["provider"] = forms.ModelChoiceField(
                Provider.objects.all(), empty_label=None
            )
        self.fields["format"] = forms.ChoiceField(choices=[(f, f.upper()) for f in self.formats])

    def operators(self) -> list[Operator]:
        if self.record:
            return [self.record]
        theirs = operators_for(self.user).select_related("provider")
        return list(theirs.filter(provider=self.cleaned_data["provider"]))

    def export(self) -> AccountExport:
        given = self.cleaned_data
        return AccountExport(self.what, self.operators(), given.get("first_day"), given["last_day"])

    def perform(self, author: Author) -> FileResponse:
        given = self.cleaned_data
        self.export().write(output := io.BytesIO(), given["format"])
        output.seek(0)
        return FileResponse(output, as_attachment=True, filename=self.file_name(given["format"]))

    def file_name(self, ending: str) -> str:
        given = self.cleaned_data
        provider = self.record.provider if self.record else given["provider"]
        days = given.get("first_day"), given["last_day"] or provider.today()
        return file_name(self.what, (self.record or provider).code, *days, ending)


class Statement(_Report):
    title, what, formats = "Statement", "statement", ("pdf", "xlsx", "csv")

    def prepare(self) -> None:
        super().prepare()
        if self.record is None:
            self.fields["apart"] = forms.BooleanField(
                label="A file for each operator", required=False, help_text="They come zipped."
            )

    def clean(self) -> None:
        first, last = self.cleaned_data.get("first_day"), self.cleaned_data.get("last_day")
        if first and last and last < first:
            self.add_error("last_day", "The period ends before it starts.")

    def perform(self, author: Author) -> FileResponse:
        given = self.cleaned_data
        if not given.get("apart"):
            return super().perform(author)
        days = {name: given[name] for name in ("first_day", "last_day")}
        files = statement_files(statements(self.operators(), **days), given["format"])
        with zipfile.ZipFile(output := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in files:
                archive.writestr(name, content)
        output.seek(0)
        return FileResponse(output, as_attachment=True, filename=self.file_name("zip"))


class SendStatements(_Report):
    title = "E-mail statements"
    button = "Send"
    intro = (
        "Each operator is sent its own, as a PDF and a workbook. One with nothing open, and"
        " nothing in the period, is passed over."
    )
    permission = "billing.add_delivery"

    def prepare(self) -> None:
        super().prepare()
        del self.fields["format"]

    def perform(self, author: Author) -> Any:
        days = {name: self.cleaned_data[name] for name in ("first_day", "last_day")}
        count = len(send_statements(self.operators(), **days))
        said = "It goes" if count == 1 else f"{count:,} statements go"
        return Done(f"{said} within a minute.", Delivery)


class SendStatement(SendStatements):
    title = "E-mail a statement"
    intro = "It goes to the operator's address and its portal users, as a PDF and a workbook."


class AgedDebt(_Report):
    title, what = "Aged debt", "aged-debt"

    def prepare(self) -> None:
        super().prepare()
        del self.fields["first_day"]
        self.fields["last_day"].label = "As of"


class _OfTheProvider(_Report):
    def operators(self) -> list[Operator]:
        if not reaches_every_operator(self.user):
            raise Refused("It covers every operator, and only some are assigned to you.")
        return super().operators()


class Journal(_OfTheProvider):
    title, what = "Journal", "journal"


class TaxSummary(_OfTheProvider):
    title, what = "Tax summary", "tax"


@panel(Operator, order=10)
def balance_panel(operator: Operator) -> Panel:
    [now] = statements([operator], last_day=operator.provider.today())
    figures = {"Balance": now.closing, "Overdue": now.overdue, "In dispute": now.disputed}
    figures |= {
        f"{age} days" if age[-1].isdigit() else age: owed for age, owed in now.ageing.items()
    }
    cells = [money(amount, operator.provider.currency) for amount in figures.values()]
    return Panel(
        "Balance today",
        [name.capitalize() for name in figures],
        [cells],
        Entry,
        figures=len(cells),
    )


offer_forms(
    Entry,
    {
        "statements": Statement,
        "send-statements": SendStatements,
        "aged-debt": AgedDebt,
        "tax": TaxSummary,
    },
    on_list=True,
)
offer_forms(Operator, {"statement": Statement, "send-statement": SendStatement})
