"""The prices that one operator alone pays. Only approving a private list changes them."""

from collections.abc import Iterable
from typing import Any

from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest

from pricing.admin.prices import (
    AMOUNT,
    PRICE_COLUMNS,
    PRICE_FACTS,
    PricedDesk,
    price_or_none,
    timeline_panel,
)
from pricing.models import PriceItem, PriceList, PrivatePrice
from pricing.queries import book_of
from wholesale.admin.registry import MenuEntry, MenuSection, panel
from wholesale.admin.showing import PANEL_ROWS, STATUS, Button, Panel, link, url_of
from wholesale.models import Operator, Provider

_TAB = "Private prices"


@admin.register(PrivatePrice)
class PrivatePriceDesk(PricedDesk):
    menu = MenuEntry(MenuSection.PRICE_BOOK, 15, "Private prices", "lock")
    operator_path = "operator"
    list_display = (*PRICE_COLUMNS[:2], "operator", *PRICE_COLUMNS[2:])
    list_select_related = ("item__provider", "operator")
    list_filter = ("operator",)
    search_fields = ("item__code", "item__name", "operator__code", "operator__name")
    facts = ("operator", *PRICE_FACTS)

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> Any:
        response: Any = super().changelist_view(request, extra_context)
        if request.user.has_perm("pricing.add_pricelist") and hasattr(response, "context_data"):
            draft = Button("Draft private prices", url_of(PriceList, "private"), "primary")
            response.context_data.get("buttons", []).insert(0, draft)
        return response

    def panels(self, record: PrivatePrice) -> Iterable[Panel]:
        yield timeline_panel(record.item, record.operator)


def _beside_the_list(
    title: str, provider: Provider, rows: QuerySet[PrivatePrice], *, by_item: bool, **options: Any
) -> Panel:
    book, today = book_of(provider), provider.today()

    def cells(row: PrivatePrice) -> tuple[Any, ...]:
        nearest = max(row.start, min(today, row.last_day or today))
        item = book.on(nearest).items[row.item.code]
        listed = item.row_on(nearest, row.selector)
        return (
            link(row, f"{row.item.name} ({row.item.code})" if by_item else row.operator),
            *(row.selector, row.start, row.last_day, item.per),
            *(price_or_none(listed, provider.currency), AMOUNT(row)),
        )

    header = [
        "Item" if by_item else "Operator",
        "When",
        "From",
        "Last day",
        "Per",
        "List",
        "Private",
    ]
    shown = rows.select_related("item__provider", "operator")[:PANEL_ROWS]
    return Panel(title, header, map(cells, shown), PrivatePrice, figures=2, **options)


@panel(Operator, order=45, tab=_TAB)
def _operators_prices(operator: Operator) -> Panel:
    return _beside_the_list(
        "Private prices",
        operator.provider,
        operator.private_prices.all(),
        by_item=True,
        empty="It pays the list price for everything.",
        more=url_of(PrivatePrice, operator__id__exact=operator.pk),
    )


@panel(Operator, order=46, tab=_TAB)
def _operators_lists(operator: Operator) -> Panel:
    return Panel(
        "Private lists",
        ["Name", "Status", "Effective", "Reason"],
        [
            (one, STATUS(one), one.effective, one.reason)
            for one in operator.price_lists.all()[:PANEL_ROWS]
        ],
        PriceList,
        empty="None has been drafted.",
        add=url_of(PriceList, "private", operator=operator.pk),
    )


@panel(PriceItem, order=10, shared=True)
def _items_prices(item: PriceItem, operators: QuerySet[Operator]) -> Panel | None:
    rows = PrivatePrice.objects.filter(item=item, operator__in=operators)
    if not rows.exists():
        return None
    rows = rows.order_by("operator__name", "selector", "start")
    return _beside_the_list("Private prices", item.provider, rows, by_item=False)
