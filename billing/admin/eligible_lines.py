"""Downloading the lines that stand to earn a promotion's rebate, to send to an operator."""

from django import forms
from django.http import StreamingHttpResponse

from billing.reports.eligible_lines import eligible_response, has_eligible_lines
from promotions.models import Promotion
from wholesale.admin.forms import ActionForm
from wholesale.admin.registry import offer_forms
from wholesale.facts.audit import Author


class DownloadEligibleLines(ActionForm):
    title = "Eligible lines"
    button = "Download CSV"
    permission = "orders.view_order"
    asks_why = False
    intro = (
        "The orders that earn its rebate, billed or not. For retention, the lines in service on its"
        " first day. The operator finds the same list in the portal."
    )

    @classmethod
    def applies_to(cls, record: Promotion) -> bool:
        return has_eligible_lines(record)

    def prepare(self) -> None:
        operators = self.record.provider.operators.order_by("name")
        self.fields["operator"] = forms.ModelChoiceField(operators)

    def perform(self, author: Author) -> StreamingHttpResponse:
        return eligible_response(self.record, self.cleaned_data["operator"])


offer_forms(Promotion, {"eligible": DownloadEligibleLines})
