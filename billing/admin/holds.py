from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest

from billing.admin.exports import ExportHolds
from billing.models import Bill, Hold
from billing.queries.exports import current_holds
from wholesale.admin.desk import BigList, Desk
from wholesale.admin.showing import PANEL_ROWS, Panel, url_of
from wholesale.models import Operator


@admin.register(Hold)
class HoldDesk(BigList, Desk):
    """What each operator's latest bill holds back. Mending the cause releases a hold."""

    list_display = facts = ("item", "bill", "service", "order", "since", "reason")
    list_select_related = ("bill__operator", "service", "order")
    list_filter = ("bill__operator",)
    ordering = ("id",)
    list_forms = {"export": ExportHolds}

    def get_queryset(self, request: HttpRequest) -> QuerySet[Hold]:
        return current_holds(self.admin_site.get_model_admin(Operator).get_queryset(request))


def holds_panel(bill: Bill) -> Panel:
    holds = bill.holds.select_related("service", "order").order_by("pk")[:PANEL_ROWS]
    return Panel(
        "Held back",
        ["Item", "Service", "Order", "Since", "Reason"],
        [(hold.item, hold.service, hold.order, hold.since, hold.reason) for hold in holds],
        Hold,
        empty="Nothing is held.",
        more=url_of(Hold, bill__operator__id__exact=bill.operator_id),
    )
