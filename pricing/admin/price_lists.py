from collections.abc import Iterable
from typing import Any, cast

from django import forms
from django.contrib import admin

from pricing.actions import edit_price_list
from pricing.actions.publish_prices import publish_price_list
from pricing.admin.prices import PRICE_COLUMNS, PRICE_FACTS, prices_panel
from pricing.models import PriceItem, PriceList, PriceListRow
from wholesale.admin.desk import HistoryDesk
from wholesale.admin.forms import ActionForm, DatedForm, Done, RecordForm, RemoveForm
from wholesale.admin.showing import STATUS, Panel, column, url_of
from wholesale.audit import Author


def _is_open(price_list: PriceList) -> bool:
    return price_list.status != PriceList.Status.FINAL


class DraftList(RecordForm):
    intro = "Name it, then add its rows. It bills nothing until it is published."

    class Meta:
        model = PriceList
        fields = ("name",)

    def store(self, author: Author) -> None:
        edit_price_list.draft_price_list(self.instance, author=author)


class PublishList(ActionForm):
    title = button = "Publish"
    tone = "primary"
    permission = "publish"
    intro = "This cannot be undone. The next bills use these prices, and correct any days billed."

    @classmethod
    def applies_to(cls, record: PriceList) -> bool:
        return _is_open(record)

    def prepare(self) -> None:
        self.panels.append(prices_panel("Rows", self.record.rows.all()))

    def perform(self, author: Author) -> Done:
        final = publish_price_list(self.record, author=author)
        return Done(f"{final} is final, as version {final.version}.", final)


class RemoveList(RemoveForm):
    @classmethod
    def applies_to(cls, record: PriceList) -> bool:
        return _is_open(record)

    def remove(self, author: Author) -> Any:
        edit_price_list.delete_price_list(self.record, author=author)
        return PriceList


@admin.register(PriceList)
class PriceListDesk(HistoryDesk):
    list_display = (
        *("name", STATUS, "version", "provider"),
        column("Created", lambda one: one.created_at, "created_at"),
        column("Published", lambda one: one.published_at, "published_at"),
    )
    list_filter = ("status", "provider")
    search_fields = ("name",)
    facts = (*list_display, "created_by", "published_by")
    add_form = DraftList
    record_forms = {"publish": PublishList, "remove": RemoveList}

    def panels(self, record: PriceList) -> Iterable[Panel]:
        add = url_of(PriceListRow, "add", price_list=record.pk) if _is_open(record) else ""
        yield prices_panel("Rows", record.rows.all(), add=add, empty="It has no rows yet.")


class ListRowForm(DatedForm):
    field_order = ["item", "selector", "start", "last_day", "amount", "note"]

    class Meta:
        model = PriceListRow
        fields = ("item", "selector", "start", "amount", "note")
        help_texts = {"selector": "Only for an item priced by a term or fact: name=value."}

    @classmethod
    def applies_to(cls, record: PriceListRow) -> bool:
        return _is_open(record.price_list)

    def prepare(self) -> None:
        super().prepare()
        self.fields["last_day"].help_text = "Included. If empty, it runs to the item's next row."
        items = cast(forms.ModelChoiceField[PriceItem], self.fields["item"])
        items.queryset = self.instance.price_list.provider.price_items.all()

    def store(self, author: Author) -> None:
        edit_price_list.save_list_row(self.instance, author=author)

    def perform(self, author: Author) -> Done:
        return super().perform(author)._replace(next_page=self.instance.price_list)


class RemoveListRow(RemoveForm):
    @classmethod
    def applies_to(cls, record: PriceListRow) -> bool:
        return _is_open(record.price_list)

    def remove(self, author: Author) -> Any:
        edit_price_list.delete_list_row(self.record, author=author)
        return self.record.price_list


@admin.register(PriceListRow)
class ListRowDesk(HistoryDesk):
    list_display = (*PRICE_COLUMNS, "price_list")
    list_select_related = ("item__provider", "price_list")
    search_fields = ("item__code", "item__name")
    facts = PRICE_FACTS
    owner = "price_list"
    add_form = ListRowForm
    record_forms = {"edit": ListRowForm, "remove": RemoveListRow}
