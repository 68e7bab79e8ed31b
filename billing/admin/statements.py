"""Statements, aged debt, the journal and the tax summary; and comparing another system's bill."""

import io
import tempfile
from typing import Any

from django import forms
from django.contrib import admin
from django.core.files.storage import default_storage
from django.http import FileResponse
from django.shortcuts import redirect

from billing.admin.fields import MonthField
from billing.admin.invoices import InvoiceDesk
from billing.admin.payments import EntryDesk
from billing.jobs import JobKind, Result, Table, keep_file
from billing.models import AccountCode, Entry, Job
from billing.queries import reconcile
from billing.receivables.exports import AccountExport
from billing.receivables.journal import PURPOSES, set_account_code
from billing.receivables.statements import statements
from wholesale.admin.desk import HistoryDesk
from wholesale.admin.forms import ActionForm, Done
from wholesale.admin.operators import OperatorDesk
from wholesale.admin.providers import ProviderDesk
from wholesale.admin.showing import Panel, money, url_of
from wholesale.audit import Author
from wholesale.models import Operator, Provider
from wholesale.periods import parse_month
from wholesale.problems import Refused
from wholesale.roles import operators_for, reaches_every_operator
from wholesale.tables import SourceFile
from wholesale.tables.export import csv_lines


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

    def perform(self, author: Author) -> FileResponse:
        given = self.cleaned_data
        export = AccountExport(
            self.what, self.operators(), given.get("first_day"), given["last_day"]
        )
        export.write(output := io.BytesIO(), given["format"])
        output.seek(0)
        return FileResponse(output, as_attachment=True, filename=f"{self.what}.{given['format']}")


class Statement(_Report):
    title, what, formats = "Statement", "statement", ("pdf", "xlsx", "csv")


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


@JobKind
def compare_bills(job: Job) -> Result:
    given = job.arguments
    provider = Provider.objects.get(pk=given["provider"])
    source = SourceFile(given["name"], lambda: default_storage.open(job.source.name or "", "rb"))
    operators = operators_for(job.started_by).filter(provider=provider)
    first: list[list[Any]] = []
    with tempfile.TemporaryFile() as output:
        output.write(csv_lines([reconcile.HEADER]).encode("utf-8-sig"))
        count = 0
        for row in reconcile.reconcile(
            provider, operators, source, month=parse_month(given["month"])
        ):
            count += 1
            output.write(csv_lines([row]).encode())
            if count <= 100:
                first.append([None if cell is None else str(cell) for cell in row])
        if not count:
            return Result("The bills agree.")
        output.seek(0)
        table = Table("The first of them", [name.capitalize() for name in reconcile.HEADER], first)
        return Result(f"Differences: {count:,}.", [table], keep_file("differences.csv", output))


class Reconcile(ActionForm):
    title = "Compare with another system"
    button = "Compare"
    intro = "The file has operator, service and amount, and may have kind. Our drafts count too."
    permission = "billing.add_billrun"
    asks_why = False

    provider = forms.ModelChoiceField(Provider.objects.all(), empty_label=None)
    month = MonthField(help_text="The bill's month.")
    file = forms.FileField(help_text="CSV or XLSX.")

    def perform(self, author: Author) -> Any:
        given, file = self.cleaned_data, self.cleaned_data["file"]
        month = f"{given['month']:%Y-%m}"
        job = compare_bills.start(
            f"Compare {month} with {file.name}",
            user=self.user,
            arguments={"provider": given["provider"].pk, "month": month, "name": file.name},
            source=keep_file("their-bill", file),
            at_once=file.size < 20_000,
        )
        return redirect(url_of(job))


class SetAccountCodes(ActionForm):
    title = "Account codes"
    intro = "Where the journal posts each thing. One that is left empty goes by its own name."
    permission = "billing.change_accountcode"

    def prepare(self) -> None:
        self.initial = dict(self.record.account_codes.values_list("purpose", "code"))
        for purpose in PURPOSES:
            label = purpose.replace("-", " ").capitalize()
            self.fields[purpose] = forms.CharField(label=label, required=False, max_length=30)

    def perform(self, author: Author) -> Done:
        for purpose in set(self.changed_data) & set(PURPOSES):
            set_account_code(self.record, purpose, self.cleaned_data[purpose], author=author)
        return Done("The account codes are saved.", self.record)


@admin.register(AccountCode)
class AccountCodeDesk(HistoryDesk):
    """They are set together, on the provider's page."""

    operator_path = None
    list_display = facts = ("purpose", "code", "provider")
    list_filter = ("provider",)


EntryDesk.list_forms = {
    "statements": Statement,
    "aged-debt": AgedDebt,
    "journal": Journal,
    "tax": TaxSummary,
}
InvoiceDesk.list_forms = {**InvoiceDesk.list_forms, "reconcile": Reconcile}
OperatorDesk.record_forms = {**OperatorDesk.record_forms, "statement": Statement}
OperatorDesk.later_panels = (balance_panel, *OperatorDesk.later_panels)
ProviderDesk.record_forms = {**ProviderDesk.record_forms, "account-codes": SetAccountCodes}
