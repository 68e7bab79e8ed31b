"""The admin's first page. It shows one provider at a time, as currencies are never added."""

from collections.abc import Sequence
from datetime import date
from typing import Any

from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpResponse
from django.shortcuts import render
from django.utils.html import format_html

from billing.admin.attention import attention_for, clawback_items, may_view
from billing.admin.revenue_chart import revenue_chart
from billing.models import Bill, BillRun, Invoice
from billing.receivables.revenue import CLOSED, PROVISIONAL, Figures
from billing.reports.dashboard import (
    ByKind,
    billed_months,
    earned,
    kinds_in,
    lines_in_service,
    net_of,
    revenue,
)
from orders.models import Service
from promotions.models import Promotion
from wholesale.access.roles import operators_for, reaches_every_operator
from wholesale.admin.showing import Button, Panel, badge, link, money, month_name, shown, url_of
from wholesale.models import Operator, Provider

MONTHS_SHOWN = 12
_CHOICE = "dashboard_provider"


class Viewpoint:
    """The provider and month that a request asks for, and the operators that its user may see."""

    def __init__(self, request: Any) -> None:
        user, providers = request.user, Provider.objects.order_by("pk")
        if not reaches_every_operator(user):
            providers = providers.filter(operators__in=operators_for(user)).distinct()
        self.providers = list(providers)
        wanted = request.GET.get("provider") or request.session.get(_CHOICE)
        named = (one for one in self.providers if one.code == wanted)
        self.provider = next(named, None) or _first_in_use(self.providers)
        operators = operators_for(user).filter(provider=self.provider)
        self.operators = list(operators.select_related("provider").order_by("name"))
        self.months = billed_months(self.operators)
        asked = (one for one in self.months if f"{one:%Y-%m}" == request.GET.get("month"))
        self.month = next(asked, self.months[0] if self.months else None)
        self.shown = [one for one in self.months if self.month and one <= self.month][:MONTHS_SHOWN]


def _first_in_use(providers: Sequence[Provider]) -> Provider | None:
    """One that has a bill for this month comes before any that is dormant."""
    for provider in providers if len(providers) > 1 else ():
        month = provider.today().replace(day=1)
        if Bill.objects.filter(operator__provider=provider, month=month).exists():
            return provider
    return providers[0] if providers else None


def dashboard(request: Any, context: dict[str, Any]) -> dict[str, Any]:
    view, user = Viewpoint(request), request.user
    context |= {"title": "Dashboard", "view": view}
    if (provider := view.provider) is None:
        return context
    if request.GET.get("provider") == provider.code:
        request.session[_CHOICE] = provider.code
    context["attention"] = attention_for(user, provider, view.operators)
    if user.has_perm("billing.add_billrun"):
        start = url_of(BillRun, "add", provider=provider.pk)
        context["buttons"] = [Button("Start a bill run", start, "primary")]
    if view.month is None:
        return context
    for name, model in PARTS.items():
        if may_view(user, model):
            context[name] = url_of(Bill, name, provider=provider.code, month=f"{view.month:%Y-%m}")
    if may_view(user, Invoice):
        sums = revenue(view.operators, view.shown)
        context["earned_so_far"] = _earned_panel(provider, view, sums, in_full=False)
        context["chart"] = revenue_chart(sums, provider.currency)
        context["revenue"] = _revenue_panel(provider, sums)
        context["net"] = money(net_of(sums[view.month]), provider.currency)
    return context


def _revenue_panel(provider: Provider, months: dict[date, ByKind]) -> Panel:
    kinds, rows = kinds_in(months.values()), []
    for month, sums in months.items():
        invoices = url_of(
            Invoice,
            provider__id__exact=provider.pk,
            month__year=month.year,
            month__month=month.month,
        )
        net = format_html("<b>{}</b>", money(net_of(sums), provider.currency))
        cells = (money(sums[kind], provider.currency) if kind in sums else "" for kind in kinds)
        rows.append((link(invoices, month_name(month)), net, *cells))
    header = ["Month", "Net", *(kind.title() for kind in kinds)]
    return Panel("Billed revenue by month and kind", header, rows, figures=len(kinds) + 1)


def _earned_panel(
    provider: Provider, view: Viewpoint, billed: dict[date, ByKind], *, in_full: bool
) -> Panel:
    """An open month's figures come from its charges, so they are left until it is `in_full`."""
    closed, found = earned(provider, view.operators, view.shown, open_too=in_full)
    rows = []
    for month, sums in billed.items():
        figures = ["\N{HORIZONTAL ELLIPSIS}"] * 3
        if in_full or month in closed:
            one = found.get(month, Figures())
            figures = [money(n, provider.currency) for n in (one.earned, one.deferred, one.accrued)]
        name = link(closed[month], month_name(month)) if month in closed else month_name(month)
        status = badge(CLOSED if month in closed else PROVISIONAL)
        rows.append([name, status, money(net_of(sums), provider.currency), *figures])
    header = ["Month", "Accounts", "Billed", "Earned", "Deferred at its end", "Accrued at its end"]
    return Panel("Earned beside billed", header, rows, figures=4)


def lines_panel(provider: Provider, operators: Sequence[Operator], on: date) -> Panel:
    counts = [lines_in_service(operator, on) for operator in operators]
    products = provider.products.filter(pk__in={pk for one in counts for pk in one})
    rows: list[list[Any]] = [
        [product.name, *(one.get(product.pk) for one in counts)] for product in products
    ]
    rows.sort(key=lambda row: -sum(filter(None, row[1:])))
    if rows:
        rows.append(["All products", *(sum(one.values()) for one in counts)])
    header = ["Product", "Lines"]
    if len(operators) > 1:
        header = ["Product", *map(link, operators), "All operators"]
        rows = [[*row, sum(filter(None, row[1:]))] for row in rows]
    title = f"Lines in service on {shown(on)}"
    return Panel(title, header, rows, Service, empty="There are none.", figures=len(header) - 1)


# These read big tables when the facts have changed, so the page fetches them after it has opened.
PARTS = {"lines": Service, "clawbacks": Promotion, "earned": Invoice}


def dashboard_part(request: Any, name: str) -> HttpResponse:
    if not may_view(request.user, PARTS[name]):
        raise PermissionDenied
    view = Viewpoint(request)
    if view.provider is None or view.month is None:
        raise Http404
    if name == "earned":
        billed = revenue(view.operators, view.shown)
        panel = _earned_panel(view.provider, view, billed, in_full=True)
        return render(request, "admin/desk/panel.html", {"panel": panel})
    if name == "lines":
        panel = lines_panel(view.provider, view.operators, view.month)
        return render(request, "admin/desk/panel.html", {"panel": panel})
    items = list(clawback_items(view.operators))
    return render(request, "admin/dashboard/items.html", {"attention": items})
