"""Letting one operator off one promotion's clawback."""

from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import QuerySet

from promotions.actions.edit_promotions import reinstate_clawback, waive_clawback
from promotions.models import ClawbackWaiver, Promotion
from wholesale.admin.forms import ActionForm, Done
from wholesale.admin.history import HistoryDesk
from wholesale.admin.registry import panel
from wholesale.admin.showing import PANEL_ROWS, Panel, link, url_of
from wholesale.facts.audit import Author
from wholesale.models import Operator

_EVENTS = {"+": "Waived", "~": "Reason changed", "-": "Reinstated"}


class WaiveClawback(ActionForm):
    button = "Waive"
    intro = "If the clawback has been billed, the next bill gives it back."
    asks_why = False

    def prepare(self) -> None:
        self.fields["operator"] = forms.ModelChoiceField(
            self.record.promotion.provider.operators.all(), initial=self.record.operator_id
        )
        self.fields["reason"] = forms.CharField(max_length=250, help_text="Only staff see it.")

    def perform(self, author: Author) -> Done:
        waiver = waive_clawback(self.record.promotion, author=author, **self.cleaned_data)
        return Done(f"{waiver}.", waiver.promotion)


class ReinstateClawback(ActionForm):
    title = button = "Reinstate"
    tone = "danger"
    intro = "Whatever the operator then owes of the clawback is billed once it is due."
    permission = "delete"

    def perform(self, author: Author) -> Done:
        reinstate_clawback(self.record, author=author)
        return Done(f"Reinstated the clawback for {self.record.operator}.", self.record.promotion)


@admin.register(ClawbackWaiver)
class WaiverDesk(HistoryDesk):
    operator_path = "operator"
    list_display = facts = ("operator", "promotion", "reason")
    list_select_related = ("operator", "promotion")
    owner = "promotion"
    add_form = WaiveClawback
    record_forms = {"reinstate": ReinstateClawback}

    def add_title(self) -> str:
        return "Waive a clawback"

    def run(
        self, request: Any, kind: type[ActionForm], record: Any, title: str, about: Any = None
    ) -> Any:
        if kind is self.add_form and (chosen := request.GET.get("operator", "")).isdecimal():
            record.operator_id = chosen
        return super().run(request, kind, record, title, about)


@panel(Promotion, order=20, shared=True)
def waivers_panel(promotion: Promotion, operators: QuerySet[Operator]) -> Panel | None:
    """From the history, since a waiver that was reinstated has no page of its own."""
    if not promotion.has_clawback:
        return None
    versions = ClawbackWaiver.history.filter(promotion=promotion, operator__in=operators)
    standing = {waiver.pk: waiver for waiver in promotion.waivers.all()}

    def event(version: Any) -> str:
        words = _EVENTS[version.history_type]
        return link(standing[version.id], words) if version.id in standing else words

    return Panel(
        "Waivers",
        ["When", "What", "Operator", "By", "Reason"],
        [
            (
                *(one.history_date, event(one), one.operator),
                *(str(one.history_user or ""), one.history_change_reason),
            )
            for one in versions.select_related("operator", "history_user")[:PANEL_ROWS]
        ],
        ClawbackWaiver,
        empty="No clawback has been waived.",
        add=url_of(ClawbackWaiver, "add", promotion=promotion.pk),
    )
