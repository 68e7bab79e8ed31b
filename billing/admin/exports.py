"""Downloading charges, invoices and holds, as the `export` command writes them."""

import tempfile
from collections.abc import Sequence
from typing import Any

from django import forms
from django.http import FileResponse, StreamingHttpResponse

from billing.admin.fields import MonthField
from billing.queries import exports
from wholesale.admin.forms import ActionForm
from wholesale.audit import Author
from wholesale.models import Operator
from wholesale.tables.export import Rows, csv_chunks, write_xlsx


class _OperatorField(forms.ModelChoiceField[Operator]):
    def label_from_instance(self, obj: Operator) -> str:
        return f"{obj.provider}: {obj}"


class _Export(ActionForm):
    button = "Download"
    asks_why = False
    subject: str
    header: Sequence[str]

    month = MonthField(required=False, help_text="The bill's month. Empty for all.")
    operator = _OperatorField(
        Operator.objects.select_related("provider").order_by("provider__name", "name"),
        required=False,
        empty_label="All operators",
    )
    format = forms.ChoiceField(choices=[("csv", "CSV"), ("xlsx", "XLSX")])

    def rows(self, operators: list[Operator]) -> Rows:
        raise NotImplementedError

    def perform(self, author: Author) -> StreamingHttpResponse:
        month, one, format_ = (self.cleaned_data[key] for key in ("month", "operator", "format"))
        rows = self.rows([one] if one else list(Operator.objects.all()))
        name = f"{self.subject}-{month:%Y-%m}.{format_}" if month else f"{self.subject}.{format_}"
        if format_ == "csv":
            return StreamingHttpResponse(
                csv_chunks(self.header, rows),
                content_type="text/csv; charset=utf-8",
                headers={"Content-Disposition": f'attachment; filename="{name}"'},
            )
        output = tempfile.TemporaryFile()  # noqa: SIM115 (the response closes it)
        write_xlsx(output, self.subject, self.header, rows)
        output.seek(0)
        return FileResponse(output, as_attachment=True, filename=name)


class _InvoiceExport(_Export):
    drafts = forms.BooleanField(label="Include drafts", required=False)

    def invoices(self, operators: list[Operator]) -> Any:
        given = self.cleaned_data
        return exports.chosen_invoices(operators, given["month"], drafts=given["drafts"])


class ExportInvoices(_InvoiceExport):
    title, subject, header = "Export invoices", "invoices", exports.INVOICE_HEADER
    permission = "billing.view_invoice"

    def rows(self, operators: list[Operator]) -> Rows:
        return exports.invoice_rows(self.invoices(operators))


class ExportCharges(_InvoiceExport):
    title, subject, header = "Export charges", "charges", exports.CHARGE_HEADER
    permission = "billing.view_charge"

    def rows(self, operators: list[Operator]) -> Rows:
        return exports.charge_rows(self.invoices(operators))


class ExportHolds(_Export):
    title, subject, header = "Export holds", "holds", exports.HOLD_HEADER
    permission = "billing.view_hold"

    month = MonthField(required=False, help_text="Empty for what is held now.")

    def rows(self, operators: list[Operator]) -> Rows:
        return exports.hold_rows(exports.current_holds(operators, self.cleaned_data["month"]))
