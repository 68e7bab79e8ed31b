"""Downloading what end users owe."""

from io import BytesIO

from django import forms
from django.http import FileResponse

from billing.models import Charge
from billing.reports.end_users import EndUserCharges
from pricing.admin.drafting import OperatorField
from wholesale.access.roles import operators_for
from wholesale.admin.forms import ActionForm
from wholesale.admin.registry import offer_forms
from wholesale.facts.audit import Author
from wholesale.values.periods import month_of
from wholesale.web.form_fields import MonthField


class ExportEndUserCharges(ActionForm):
    title = "What end users owe"
    button = "Download"
    permission = "billing.view_charge"
    asks_why = False
    intro = (
        "Some price books leave a charge to the end user. It is on no operator's bill, so invoice"
        " it yourself. The amounts are before tax."
    )

    month = MonthField(required=False, help_text="In which the orders took effect. Empty for all.")
    operator = OperatorField(required=False, empty_label="All operators")
    format = forms.ChoiceField(choices=[("csv", "CSV"), ("xlsx", "XLSX")])

    def perform(self, author: Author) -> FileResponse:
        month, operator, format_ = (self.cleaned_data[n] for n in ("month", "operator", "format"))
        theirs = operators_for(self.user).select_related("provider").order_by("provider", "code")
        days = (month, month_of(month).last_day) if month else ()
        report = EndUserCharges([operator] if operator else list(theirs), *days)
        report.write(output := BytesIO(), format_)
        output.seek(0)
        name = f"end-user-charges{f'-{month:%Y-%m}' if month else ''}.{format_}"
        return FileResponse(output, as_attachment=True, filename=name)


offer_forms(Charge, {"end-users": ExportEndUserCharges}, on_list=True)
