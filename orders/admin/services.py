"""Lines and circuits. They follow from orders and the go-live file, and are only read here."""

from collections.abc import Callable, Iterable, Iterator
from datetime import date, datetime
from typing import Any, NamedTuple

from django.contrib import admin
from django.db.models import Prefetch, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.html import format_html

from orders.models import Order, Service, ServicePeriod
from orders.numbers import lines_found, lines_stored_twice
from wholesale.access.roles import operators_for
from wholesale.admin.desk import BigList, Desk
from wholesale.admin.registry import MenuEntry, MenuSection, panel
from wholesale.admin.showing import PANEL_ROWS, Panel, badge, column, link, shown, url_of
from wholesale.models import Operator
from wholesale.values.periods import DAY, EARLIEST


class TimelineRow(NamedTuple):
    """A row of a line's timeline. An order that has not taken effect may have no day."""

    day: date | None
    what: str
    details: str
    operator: Operator
    amount: str = ""


_TimelineSource = Callable[[Service, Any], Iterable[TimelineRow]]
_timeline_sources: list[_TimelineSource] = []


def on_the_timeline(source: _TimelineSource) -> _TimelineSource:
    """Registers more rows for a line's page. `source` is given the line and the reader."""
    _timeline_sources.append(source)
    return source


@on_the_timeline
def _order_events(service: Service, user: Any) -> Iterator[TimelineRow]:
    if not user.has_perm("orders.view_order"):
        return
    orders = service.orders.filter(operator__in=operators_for(user))
    for order in reversed(orders.select_related("operator", "product", "item")[:PANEL_ROWS]):
        subject = shown(order.product or order.item) if order.product or order.item else ""
        subject = order.numbers if order.new_service else subject
        details = format_html("{} {} {}", link(order), subject, badge(order.status))
        day = order.effective or order.completed or order.ordered
        yield TimelineRow(day, f"{order.type.title()} order", details, order.operator)


@on_the_timeline
def _product_events(service: Service, user: Any) -> Iterator[TimelineRow]:
    periods = service.periods.filter(operator__in=operators_for(user))
    for one in periods.select_related("operator", "product"):
        notes = [f"until {shown(one.last_day)}" if one.end else "still in service"]
        notes += [f"quantity {one.quantity}"] if one.quantity != 1 else []
        details = format_html(
            "{}, {}", link(one.product), shown([*notes, *filter(None, [one.facts])])
        )
        yield TimelineRow(one.start, "Product", details, one.operator)


def _latest(title: str, name: str) -> Any:
    return column(title, lambda s: getattr(s.timeline[-1], name) if s.timeline else None)


def _moment(at: datetime) -> str:
    return f"{shown(at.date())}, {at:%H:%M %Z}"


@admin.register(Service)
class ServiceDesk(BigList, Desk):
    menu = MenuEntry(MenuSection.ORDERS, 20, "Services", "cable")
    operator_path = ("periods__operator", "orders__operator")
    list_display = (
        *("reference", _latest("Latest operator", "operator")),
        *(_latest("Latest product", "product"), _latest("Since", "start")),
        *(_latest("Last day", "last_day"), "provider"),
    )
    list_select_related = ("provider",)
    ordering = ("-id",)
    search_fields = ("reference",)
    search_help_text = "Number or circuit id"
    facts = ("reference", "provider", "go_live_since", "go_live_load")
    # For a subclass. Other modules use `on_the_timeline`.
    later_events: tuple[_TimelineSource, ...] = ()

    def get_queryset(self, request: HttpRequest) -> QuerySet[Service]:
        periods = ServicePeriod.objects.select_related("operator", "product").order_by("start")
        periods = periods.filter(operator__in=operators_for(request.user))
        timeline = Prefetch("periods", periods, to_attr="timeline")
        return super().get_queryset(request).prefetch_related(timeline)

    def get_search_results(self, request: HttpRequest, found: QuerySet[Service], text: str) -> Any:
        """Whole values only, which the index finds at once, in any spelling."""
        return found.filter(pk__in=lines_found(text)) if text.strip() else found, False

    def get_urls(self) -> list[Any]:
        return [self.route("find/", "find", self.find_view), *super().get_urls()]

    def find_view(self, request: HttpRequest, name: str) -> HttpResponse:
        """Straight to the line. The list says when there is none, or more than one."""
        text = request.GET.get("line", "").replace("\0", "").strip()
        found = []
        if text and self.has_view_permission(request):
            found = list(self.get_search_results(request, self.get_queryset(request), text)[0])
        return redirect(url_of(found[0]) if len(found) == 1 else url_of(Service, q=text))

    def change_view(self, request: HttpRequest, object_id: str, **options: Any) -> HttpResponse:
        page: Any = super().change_view(request, object_id, **options)
        if page.status_code == 200:
            context = page.context_data
            context["panels"].insert(0, self._timeline(context["original"], request.user))
        return page

    def _timeline(self, service: Service, user: Any) -> Panel:
        sources = (*_timeline_sources, *self.later_events)
        events = [event for source in sources for event in source(service, user)]
        events.sort(key=lambda event: event.day or date.max)
        header = ["Date", "What", "Details", "Operator", "Net"]
        return Panel(
            "Timeline", header, reversed(events), empty="Nothing has happened on it yet.", figures=1
        )

    def warnings(self, record: Service) -> Iterator[str]:
        for twins in lines_stored_twice(record.provider) if record.is_stored_twice else ():
            if record in twins:
                yield (
                    f"This line is stored more than once, as {' and '.join(map(str, twins))}, and"
                    " each is billed. Void the order that made the spare one, or cease it from its"
                    " first day."
                )

    def panels(self, record: Any) -> Iterable[Panel]:
        if record.numbering:
            numbers = record.numbers.filter(until=None).exclude(end=EARLIEST).order_by("-pk")
            held = [(one.reference, one.start, one.end and one.end - DAY) for one in numbers]
            yield Panel("Numbers", ["Number or circuit id", "From", "Last day"], held)
        if booked := record.capacities.select_related("load").order_by("-start")[:PANEL_ROWS]:
            zone = record.provider.zone
            rows = [(_moment(one.start.astimezone(zone)), one.load, one.mbps) for one in booked]
            yield Panel("Latest capacities", ["From", "Upload", "Mbps"], rows, figures=1)


@panel(Operator, order=70, tab="Orders and usage")
def orders_panel(operator: Operator) -> Panel:
    orders = operator.orders.filter(effective__isnull=False).order_by("-effective")
    return Panel(
        "Latest orders to take effect",
        ["Order", "Type", "Service", "Product or item", "Effective"],
        [
            (one, one.type.title(), one.service, one.product or one.item, one.effective)
            for one in orders.select_related("service", "product", "item")[:10]
        ],
        Order,
        empty="None yet.",
        more=url_of(Order, operator__id__exact=operator.pk),
    )
