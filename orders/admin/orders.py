from collections.abc import Iterable
from typing import Any

from django.contrib import admin
from django.db.models import Q, QuerySet
from django.http import HttpRequest

from orders.admin.order_forms import OrderForm, RestoreOrder, VoidOrder
from orders.admin.suspensions import ResumeOrder, SuspendOrder, suspension_panel
from orders.models import Order
from orders.numbers import lines_found, spellings_of
from wholesale.admin.desk import BigList
from wholesale.admin.history import HistoryDesk
from wholesale.admin.registry import MenuEntry, MenuSection
from wholesale.admin.showing import PROVIDER, STATUS, Panel, column, link

_TYPE = column("Type", lambda order: order.get_type_display())
_LINE = column("Service", lambda order: link(order.service, order.numbers))


@admin.register(Order)
class OrderDesk(BigList, HistoryDesk):
    menu = MenuEntry(MenuSection.ORDERS, 10, "Orders", "assignment")
    operator_path = "operator"
    list_display = (
        *("reference", _TYPE, "operator", PROVIDER, _LINE),
        column("Product or item", lambda order: getattr(order.product or order.item, "code", "")),
        *("effective", STATUS),
    )
    list_select_related = ("operator__provider", "service", "product", "item")
    list_filter = ("operator", "type", "void")
    search_fields = ("reference",)
    search_help_text = "Whole reference or number"
    facts = (
        *("reference", STATUS, _TYPE, "operator", _LINE, "product", "item", "quantity"),
        *("ordered", "effective", "completed", "completed_time", "appointment"),
        *("appointment_time", "facts", "provider"),
    )
    add_form = OrderForm
    record_forms = {
        "amend": OrderForm,
        "void": VoidOrder,
        "restore": RestoreOrder,
        "suspend": SuspendOrder,
        "resume": ResumeOrder,
    }

    def panels(self, record: Order) -> Iterable[Panel]:
        return [suspension_panel(record)] if hasattr(record, "suspension") else []

    def get_search_results(self, request: HttpRequest, orders: QuerySet[Order], text: str) -> Any:
        """Whole values only, which the indexes find at once."""
        if text.strip():
            services = lines_found(text)
            orders = orders.filter(Q(reference__in=spellings_of(text)) | Q(service__in=services))
        return orders, False
