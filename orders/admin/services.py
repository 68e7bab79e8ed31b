"""Lines and circuits. They follow from orders and the go-live file, and are only read here."""

from collections.abc import Iterable
from datetime import datetime
from typing import Any

from django.contrib import admin
from django.db.models import Prefetch, QuerySet
from django.http import HttpRequest

from orders.models import Order, Service, ServicePeriod
from wholesale.admin.desk import BigList, Desk
from wholesale.admin.showing import PANEL_ROWS, Panel, badge, column, shown, url_of


def _latest(title: str, name: str) -> Any:
    return column(title, lambda s: getattr(s.timeline[-1], name) if s.timeline else None)


def _moment(at: datetime) -> str:
    return f"{shown(at.date())}, {at:%H:%M %Z}"


@admin.register(Service)
class ServiceDesk(BigList, Desk):
    operator_path = ("periods__operator", "orders__operator")
    list_display = (
        *("reference", _latest("Latest operator", "operator")),
        *(_latest("Latest product", "product"), _latest("Since", "start")),
        *(_latest("Last day", "last_day"), "provider"),
    )
    list_select_related = ("provider",)
    ordering = ("-id",)
    search_fields = ("reference",)
    search_help_text = "Exact number or circuit id"
    facts = ("reference", "provider", "go_live_since", "go_live_load")

    def get_queryset(self, request: HttpRequest) -> QuerySet[Service]:
        periods = ServicePeriod.objects.select_related("operator", "product").order_by("start")
        timeline = Prefetch("periods", periods, to_attr="timeline")
        return super().get_queryset(request).prefetch_related(timeline)

    def get_search_results(self, request: HttpRequest, found: QuerySet[Service], text: str) -> Any:
        """Exact values only, which the index finds at once."""
        return found.filter(reference=text.strip()) if text.strip() else found, False

    def panels(self, record: Any) -> Iterable[Panel]:
        yield Panel(
            "Periods",
            ["From", "Last day", "Operator", "Product", "Facts", "Quantity"],
            [
                (one.start, one.last_day, one.operator, one.product, one.facts, one.quantity)
                for one in record.timeline
            ],
            empty="It has never been in service.",
            figures=1,
        )
        orders = record.orders.select_related("operator", "product", "item")[:PANEL_ROWS]
        yield Panel(
            "Orders",
            ["Order", "Type", "Operator", "Product or item", "Effective", "Status"],
            [
                (o, o.type.title(), o.operator, o.product or o.item, o.effective, badge(o.status))
                for o in orders
            ],
            Order,
            more=url_of(Order, q=record.reference),
        )
        if booked := record.capacities.select_related("load").order_by("-start")[:PANEL_ROWS]:
            zone = record.provider.zone
            rows = [(_moment(one.start.astimezone(zone)), one.load, one.mbps) for one in booked]
            yield Panel("Latest capacities", ["From", "Upload", "Mbps"], rows, figures=1)
