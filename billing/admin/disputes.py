"""Operators' disputes, and staff's answers."""

from collections.abc import Iterable

from django import forms
from django.contrib import admin

from billing.models import Dispute
from billing.receivables.disputes import reject_dispute, uphold_dispute
from wholesale.admin.forms import ActionForm, Done
from wholesale.admin.history import HistoryDesk
from wholesale.admin.registry import MenuEntry, MenuSection
from wholesale.admin.showing import STATUS, Panel, column, link, money
from wholesale.facts.audit import Author


class _Answer(ActionForm):
    asks_why = False
    answer = forms.CharField(max_length=250, help_text="The operator reads this.")

    @classmethod
    def applies_to(cls, record: Dispute) -> bool:
        return record.status == Dispute.Status.OPEN


class Uphold(_Answer):
    title = button = "Uphold"
    intro = "A credit note for the disputed charges is issued today, and set against the invoice."

    def perform(self, author: Author) -> Done:
        today = self.record.invoice.provider.today()
        note = uphold_dispute(self.record, on=today, author=author, **self.cleaned_data)
        said = f"Credit note {note} is issued." if note else "It had all been given back already."
        return Done(said, self.record)


class Reject(_Answer):
    title = button = "Reject"
    tone = "danger"
    intro = "From today the amount may no longer be withheld."

    def perform(self, author: Author) -> Done:
        today = self.record.invoice.provider.today()
        reject_dispute(self.record, on=today, author=author, **self.cleaned_data)
        return Done("Rejected.", self.record)


@admin.register(Dispute)
class DisputeDesk(HistoryDesk):
    menu = MenuEntry(MenuSection.RECEIVABLES, 20, "Disputes", "gavel")
    operator_path = "invoice__operator"
    list_display = (
        *("raised_on", "invoice", column("Operator", lambda one: one.invoice.operator), STATUS),
        column("Withheld", lambda one: money(one.withheld, one.invoice.currency)),
    )
    list_select_related = ("invoice__operator",)
    list_filter = ("status", "invoice__operator", "invoice__provider")
    search_fields = ("invoice__number", "reason")
    facts = (*list_display, "reason", "answer", "closed_on", "credit_note")
    record_forms = {"uphold": Uphold, "reject": Reject}

    def panels(self, record: Dispute) -> Iterable[Panel]:
        rows = [
            (
                link(row.charge, row.charge.description),
                row.charge.service,
                row.charge.explanation,
                money(row.amount, record.invoice.currency),
            )
            for row in record.charges.select_related("charge__service")
        ]
        yield Panel(
            "Disputed charges",
            ["Charge", "Service", "Explanation", "Disputed, net"],
            rows,
            figures=1,
        )
