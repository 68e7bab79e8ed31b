from collections.abc import Iterable

from django import forms
from django.contrib import admin
from django.db.models import Q, QuerySet
from django.http import HttpRequest

from billing.admin.exports import ExportHolds
from billing.invoicing.holds import accept_hold
from billing.models import Bill, Hold
from billing.reports.exports import current_holds
from orders.admin.acceptances import decisions_panel
from wholesale.access.roles import operators_for
from wholesale.admin.desk import BigList, Desk
from wholesale.admin.forms import ActionForm, Done
from wholesale.admin.registry import MenuEntry, MenuSection
from wholesale.admin.showing import PANEL_ROWS, Panel, column, link, url_of
from wholesale.facts.audit import Author


def _is_accepted(hold: Hold) -> bool:
    accepted = hold.bill.operator.accepted_months.filter(tariff=hold.item, month=hold.since)
    return accepted.filter(Q(service=None) | Q(service=hold.service_id)).exists()


class AcceptSamples(ActionForm):
    title = "Accept the samples"
    button = "Accept"
    tone = "primary"
    intro = (
        "The month is billed on the samples that it has, and one with none is billed nothing."
        " Samples that arrive later still correct it."
    )
    permission = "orders.add_acceptedmonth"
    asks_why = False

    reason = forms.CharField(max_length=250, help_text="Kept in the history.")

    @classmethod
    def applies_to(cls, record: Hold) -> bool:
        return record.acceptable and not _is_accepted(record)

    def perform(self, author: Author) -> Done:
        accepted = accept_hold(self.record, reason=self.cleaned_data["reason"], author=author)
        return Done(f"Accepted {accepted}.", self.record)


@admin.register(Hold)
class HoldDesk(BigList, Desk):
    """What each operator's latest bill holds back. Mending the cause releases a hold."""

    menu = MenuEntry(MenuSection.BILLING, 40, "Holds", "pause_circle")
    operator_path = "bill__operator"
    list_display = facts = (
        "item",
        "bill",
        column("Provider", lambda hold: hold.bill.operator.provider.name),
        "service",
        "order",
        "since",
        "reason",
    )
    list_select_related = ("bill__operator__provider", "service", "order")
    list_filter = ("bill__operator",)
    ordering = ("id",)
    list_forms = {"export": ExportHolds}
    record_forms = {"accept": AcceptSamples}

    def get_queryset(self, request: HttpRequest) -> QuerySet[Hold]:
        return current_holds(operators_for(request.user))

    def warnings(self, record: Hold) -> Iterable[str]:
        if record.acceptable and _is_accepted(record):
            yield "Its samples have been accepted. The next draft releases this hold."

    def panels(self, record: Hold) -> Iterable[Panel]:
        if record.acceptable:
            yield decisions_panel(record.bill.operator, tariff=record.item, month=record.since)


def holds_panel(bill: Bill) -> Panel:
    holds = bill.holds.select_related("service", "order").order_by("pk")[:PANEL_ROWS]
    # Only the holds of an operator's latest bill have pages.
    is_latest = current_holds([bill.operator]).filter(bill=bill).exists()
    return Panel(
        "Held back",
        ["Item", "Service", "Order", "Since", "Reason"],
        [
            (link(h, h.item) if is_latest else h.item, h.service, h.order, h.since, h.reason)
            for h in holds
        ],
        Hold,
        empty="Nothing is held.",
        more=url_of(Hold, bill__operator__id__exact=bill.operator_id),
    )
