"""The prices that bill. Only publishing a price list changes them."""

from collections.abc import Iterable
from typing import Any

from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest
from django.utils.html import format_html_join

from pricing.changes import timeline
from pricing.models import PriceItem, PriceListRow, PriceRow
from pricing.models.prices import Priced
from pricing.rules.prices import Price
from pricing.units import units_of
from wholesale.admin.history import HistoryDesk
from wholesale.admin.registry import MenuEntry, MenuSection
from wholesale.admin.showing import LAST_DAY, Panel, column, link, money, shown
from wholesale.models import Operator


def _amount(row: Priced) -> str:
    if isinstance(row, PriceListRow) and row.to_list:
        return "The list price"
    return money(row.amount, row.item.provider.currency, is_sample=row.is_sample)


def _unit(row: Priced) -> str:
    return getattr(row, "unit", None) or units_of([row])[row]


AMOUNT = column("Amount", _amount)
PRICE_COLUMNS = (
    *(
        column("Item", lambda row: row.item.code, "item__code"),
        column("Name", lambda r: r.item.name),
    ),
    *("selector", "start", LAST_DAY, AMOUNT, column("Per", _unit)),
)
PRICE_FACTS = ("item", *PRICE_COLUMNS[2:], "note", "review", "price_list")


def prices_panel(title: str, rows: QuerySet[Any], **options: Any) -> Panel:
    """For the rows that bill, or those of a list."""
    return Panel(
        title,
        ["Item", "When", "From", "Last day", "Note", "Per", "Amount"],
        [
            (link(r, r.item.code), r.selector, r.start, r.last_day, r.note, per, AMOUNT(r))
            for r, per in units_of(rows.select_related("item__provider")).items()
        ],
        rows.model,
        figures=1,
        **options,
    )


def price_or_none(price: Price | None, currency: str) -> str:
    return money(price.amount, currency, is_sample=price.is_sample) if price else ""


def _stacked(*lines: Any) -> str:
    return format_html_join("", "<div>{}</div>", ([shown(line)] for line in lines if line))


def timeline_panel(item: PriceItem, operator: Operator | None = None) -> Panel:
    """Of the list, or of one operator's private prices."""
    currency = item.provider.currency
    rows = [
        (
            _stacked(
                link(row.price_list, not operator and f"Version\xa0{row.price_list.version}"),
                at and at.date(),
            ),
            _stacked(
                f"By {writer or 'a command'}",
                f"Approved by {row.price_list.published_by or 'nobody'}",
            ),
            _stacked(*reasons),
            _stacked(
                f"From\xa0{shown(row.start)}",
                row.last_day and f"to\xa0{shown(row.last_day)}",
                row.selector,
            ),
            *(price_or_none(old, currency), _amount(row)),
        )
        for row, old, at, writer, reasons in timeline(item, operator)
    ]
    header = ["Made final", "Who", "Why", "In force"]
    empty = "It has never had a price."
    return Panel("Timeline", [*header, "Was", "Became"], rows, figures=2, empty=empty)


class PricedDesk(HistoryDesk):
    def get_changelist_instance(self, request: HttpRequest) -> Any:
        """A page's units are read together, and not with a query for each row."""
        page = super().get_changelist_instance(request)
        for row, unit in units_of(page.result_list).items():
            vars(row)["unit"] = unit
        return page


@admin.register(PriceRow)
class PriceRowDesk(PricedDesk):
    menu = MenuEntry(MenuSection.PRICE_BOOK, 10, "Prices", "sell")
    operator_path = None
    list_display = (*PRICE_COLUMNS, column("Provider", lambda row: row.item.provider.name))
    list_select_related = ("item__provider",)
    list_filter = ("item__provider", "is_sample")
    search_fields = ("item__code", "item__name", "item__section")
    facts = PRICE_FACTS

    def panels(self, record: PriceRow) -> Iterable[Panel]:
        yield timeline_panel(record.item)
