"""Sending another system's bill to be compared with ours."""

from typing import Any

from django import forms
from django.shortcuts import redirect

from billing.jobs.reconcile import ReconcileArguments, compare_bills
from billing.jobs.running import keep_file
from billing.models import Invoice
from wholesale.admin.forms import ActionForm
from wholesale.admin.registry import offer_forms
from wholesale.admin.showing import url_of
from wholesale.facts.audit import Author
from wholesale.models import Provider
from wholesale.web.form_fields import MonthField, decimal_mark_field


class Reconcile(ActionForm):
    title = "Compare with another system"
    button = "Compare"
    intro = "The file has operator, service and amount, and may have kind. Our drafts count too."
    permission = "billing.add_billrun"
    asks_why = False

    provider = forms.ModelChoiceField(Provider.objects.all(), empty_label=None)
    month = MonthField(help_text="The bill's month.")
    file = forms.FileField(help_text="CSV or XLSX.")
    decimal = decimal_mark_field()

    def perform(self, author: Author) -> Any:
        given, file = self.cleaned_data, self.cleaned_data["file"]
        month = f"{given['month']:%Y-%m}"
        job = compare_bills.start(
            f"Compare {month} with {file.name}",
            user=self.user,
            arguments=ReconcileArguments(
                provider=given["provider"].pk,
                month=month,
                name=file.name,
                decimal=given["decimal"] or None,
            ),
            source=keep_file("their-bill", file),
            at_once=file.size < 20_000,
        )
        return redirect(url_of(job))


offer_forms(Invoice, {"reconcile": Reconcile}, on_list=True)
