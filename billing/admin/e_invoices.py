"""Downloading e-invoices in bulk."""

from io import BytesIO
from zipfile import ZIP_DEFLATED, ZipFile

from django import forms
from django.http import FileResponse

from billing.invoicing.export_ubl import export_ubl
from wholesale.access.roles import operators_for
from wholesale.admin.forms import ActionForm
from wholesale.facts.audit import Author
from wholesale.models import Provider
from wholesale.values.problems import Refused


class ExportUbl(ActionForm):
    title, button = "Export UBL", "Download"
    intro = "A ZIP file of the invoices and credit notes issued on these days, for an access point."
    permission = "billing.view_invoice"
    asks_why = False

    provider = forms.ModelChoiceField(Provider.objects.all(), empty_label=None)
    first_day = forms.DateField(label="Issued from")
    last_day = forms.DateField(required=False, help_text="Included. Empty for all since.")
    skip = forms.BooleanField(label="Leave out those that have no UBL", required=False)

    def perform(self, author: Author) -> FileResponse:
        given, output = self.cleaned_data, BytesIO()
        operators = operators_for(self.user).filter(provider=given["provider"])
        with ZipFile(output, "w", ZIP_DEFLATED) as archive:
            written, left_out = export_ubl(
                operators,
                archive.writestr,
                first_day=given["first_day"],
                last_day=given["last_day"],
            )
        if left_out and not (given["skip"] and written):
            raise Refused(left_out)
        if not written:
            raise Refused("Nothing was issued on those days.")
        output.seek(0)
        return FileResponse(output, as_attachment=True, filename=f"ubl-{given['first_day']}.zip")
