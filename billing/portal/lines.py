"""An operator's lines and orders.

A line can pass between operators, so periods, orders and charges are all read from the operator,
and never from the line.
"""

from typing import Any

from django.db.models import Exists, OuterRef, Prefetch, QuerySet
from django.shortcuts import get_object_or_404
from django.views.generic import TemplateView

from billing.portal import paging
from billing.portal.invoices import InvoicesView
from billing.portal.search import Search, services_of
from orders.models import Order, Service


class LinesView(InvoicesView, TemplateView):
    section = "lines"

    def with_periods(self, services: QuerySet[Service]) -> QuerySet[Service]:
        periods = self.operator.periods.select_related("product").order_by("-start")
        return services.prefetch_related(Prefetch("periods", periods, to_attr="own_periods"))

    def orders(self) -> QuerySet[Order]:
        has_page = Exists(services_of(self.operator).filter(pk=OuterRef("service")))
        orders = self.operator.orders.annotate(line_has_page=has_page)
        return orders.prefetch_related("service", "product", "item")

    def key(self) -> paging.Key:
        return paging.key_in(self.request)


class LineList(LinesView):
    template_name = "portal/lines.html"

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        search, key = Search(self.request.GET), self.key()
        if search.is_asked:
            services = services_of(self.operator).filter(pk__in=search.lines(self.operator))
        else:
            rest = self.operator.periods.filter(service__gt=key.pk).order_by("service_id")
            ids = rest.values_list("service_id", flat=True).distinct()[: paging.ROWS_A_PAGE + 1]
            services = Service.objects.filter(pk__in=list(ids))
        page = paging.page_of(list(self.with_periods(services).order_by("pk")), key)
        return super().get_context_data(search=search, page=page)


class LinePage(LinesView):
    template_name = "portal/line.html"

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        services = self.with_periods(services_of(self.operator))
        service = get_object_or_404(services, pk=self.kwargs["service"])
        return super().get_context_data(
            service=service,
            orders=self.orders().filter(service=service),
            page=paging.newest_first(self.billed().filter(service=service), self.key()),
        )


class OrderList(LinesView):
    section = "orders"
    template_name = "portal/orders.html"

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        search, orders = Search(self.request.GET), self.orders()
        if only_open := self.request.GET.get("status") == "open":
            orders = orders.filter(effective=None, completed=None, void=False)
        if search.is_asked:
            named = orders.filter(reference__in=search.spellings)
            orders = named | orders.filter(service__in=search.lines(self.operator))
        page = paging.newest_first(orders, self.key())
        return super().get_context_data(search=search, only_open=only_open, page=page)


class OrderPage(LinesView):
    section = "orders"
    template_name = "portal/order.html"

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        order = get_object_or_404(self.orders(), pk=self.kwargs["order"])
        charges = self.billed().filter(service=order.service_id, order=order)
        return super().get_context_data(
            order=order,
            facts=sorted(order.facts.items()),
            page=paging.newest_first(charges, self.key()),
        )
