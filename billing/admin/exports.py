"""Downloading charges, invoices and holds, as the `export` command writes them."""

import tempfile

from django import forms
from django.db.models import Sum
from django.http import FileResponse
from django.http.response import HttpResponseBase
from django.shortcuts import redirect

from billing.admin.jobs import guards_download
from billing.jobs.exports import ExportArguments, export_workbook, file_name
from billing.models import InvoiceLine, Job
from billing.reports.exports import Export, chosen_invoices, current_holds
from wholesale.access.roles import operators_for
from wholesale.admin.forms import ActionForm
from wholesale.admin.showing import url_of
from wholesale.facts.audit import Author
from wholesale.models import Operator
from wholesale.web.downloads import csv_response
from wholesale.web.form_fields import MonthField

# Rows. A workbook cannot be sent until it is whole, so a longer one is left to a worker.
SMALL_WORKBOOK = 2_000


def _is_small(export: Export) -> bool:
    if export.what == "holds":
        return not current_holds(export.operators, export.month)[SMALL_WORKBOOK:].exists()
    invoices = chosen_invoices(export.operators, export.month, drafts=export.drafts)
    if export.what == "invoices":
        return not invoices[SMALL_WORKBOOK:].exists()
    lines = InvoiceLine.objects.filter(invoice__in=invoices)
    return lines.aggregate(rows=Sum("count", default=0))["rows"] <= SMALL_WORKBOOK


@guards_download(export_workbook)
def _is_still_theirs(job: Job) -> bool:
    theirs = operators_for(job.started_by).values_list("pk", flat=True)
    return set(ExportArguments.of(job).operators) <= set(theirs)


class _OperatorField(forms.ModelChoiceField[Operator]):
    def label_from_instance(self, obj: Operator) -> str:
        return f"{obj.provider}: {obj}"


class _Export(ActionForm):
    button = "Download"
    asks_why = False
    subject: str

    month = MonthField(required=False, help_text="The bill's month. Empty for all.")
    operator = forms.ChoiceField()
    format = forms.ChoiceField(choices=[("csv", "CSV"), ("xlsx", "XLSX")])

    def prepare(self) -> None:
        theirs = operators_for(self.user).select_related("provider")
        self.operators = theirs.order_by("provider__name", "name")
        self.fields["operator"] = _OperatorField(
            self.operators, required=False, empty_label="All operators"
        )

    def perform(self, author: Author) -> HttpResponseBase:
        given = self.cleaned_data
        operators = [given["operator"]] if given["operator"] else list(self.operators)
        export = Export(self.subject, operators, given["month"], given.get("drafts", False))
        name = file_name(export, given["format"])
        if given["format"] == "csv":
            return csv_response(name, export.csv())
        if _is_small(export):
            output = tempfile.TemporaryFile()  # noqa: SIM115 (the response closes it)
            export.write(output, "xlsx")
            output.seek(0)
            return FileResponse(output, as_attachment=True, filename=name)
        arguments = ExportArguments(
            what=export.what,
            operators=[operator.pk for operator in operators],
            month=export.month,
            drafts=export.drafts,
        )
        job = export_workbook.start(f"Export {name}", user=self.user, arguments=arguments)
        return redirect(url_of(job))


class _InvoiceExport(_Export):
    drafts = forms.BooleanField(label="Include drafts", required=False)


class ExportInvoices(_InvoiceExport):
    title, subject = "Export invoices", "invoices"
    permission = "billing.view_invoice"


class ExportCharges(_InvoiceExport):
    title, subject = "Export charges", "charges"
    permission = "billing.view_charge"


class ExportHolds(_Export):
    title, subject = "Export holds", "holds"
    permission = "billing.view_hold"

    month = MonthField(required=False, help_text="Empty for what is held now.")
