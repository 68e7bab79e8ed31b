from collections.abc import Iterable
from typing import Any, cast

from django import forms
from django.contrib import admin
from django.contrib.auth.models import User
from django.db.models import Min, QuerySet
from django.db.models.functions import Coalesce, Least
from django.http import HttpRequest

from pricing.actions import edit_price_list
from pricing.admin import drafting, review
from pricing.admin.book_changes import changes_panel
from pricing.admin.prices import PRICE_COLUMNS, PRICE_FACTS, PricedDesk, prices_panel
from pricing.book_changes import cautions, first_day_of
from pricing.changes import overtaken
from pricing.models import PriceItem, PriceList, PriceListRow
from pricing.queries import book_of
from pricing.steps import sending_back, steps_of
from wholesale.admin.forms import ActionForm, DatedForm, Done, RemoveForm
from wholesale.admin.history import HistoryDesk
from wholesale.admin.registry import MenuEntry, MenuSection
from wholesale.admin.showing import STATUS, Panel, column, shown, url_of
from wholesale.facts.audit import Author

# A row is part of its list, and has no permissions of its own.
_EDIT = "pricing.change_pricelist"


def _is_open(price_list: PriceList) -> bool:
    return price_list.status == PriceList.Status.DRAFT


class RemoveList(RemoveForm):
    permission = _EDIT

    @classmethod
    def applies_to(cls, record: PriceList) -> bool:
        return _is_open(record)

    @classmethod
    def is_for(cls, record: PriceList, user: User) -> bool:
        return edit_price_list.may_remove(record, user)

    def remove(self, author: Author) -> Any:
        edit_price_list.delete_price_list(self.record, author=author)
        return PriceList


@admin.register(PriceList)
class PriceListDesk(HistoryDesk):
    menu = MenuEntry(MenuSection.PRICE_BOOK, 20, "Price lists", "published_with_changes")
    operator_path, operator_is_optional = "operator", True
    list_display = (
        *("name", STATUS, "version", "operator", "provider"),
        column("Effective", lambda one: one.first_day, "first_day"),
        column("Created", lambda one: one.created_at, "created_at"),
        column("Published", lambda one: one.published_at, "published_at"),
    )
    list_select_related = ("operator", "provider")
    list_filter = ("status", "provider", "operator")
    search_fields = ("name", "reason")
    facts = (
        *(*list_display, "created_by"),
        *(column("Approved by", lambda one: one.published_by), "reason"),
    )
    add_form = drafting.DraftList
    list_forms = {
        "private": drafting.DraftPrivateList,
        "upload": drafting.UploadList,
        "index": drafting.IndexList,
    }
    record_forms: dict[str, type[ActionForm]] = {
        "propose": review.Propose,
        "publish": review.Approve,
        "send-back": review.SendBack,
        "withdraw": review.Withdraw,
        "remove": RemoveList,
    }
    ordering = ("-id",)

    def get_queryset(self, request: HttpRequest) -> QuerySet[PriceList]:
        days = Min("rows__start"), Min("book_changes__start")
        # SQLite's least of a day and nothing is nothing.
        first_day = Least(Coalesce(*days), Coalesce(*days[::-1]))
        return super().get_queryset(request).annotate(first_day=first_day)

    def run(
        self, request: Any, kind: type[ActionForm], record: Any, title: str, about: Any = None
    ) -> Any:
        response = super().run(request, kind, record, title, about)
        if kind is drafting.DraftPrivateList and request.method == "GET":
            response.context_data["form"].initial["operator"] = request.GET.get("operator")
        return response

    def warnings(self, record: PriceList) -> Iterable[str]:
        if step := sending_back(steps_of(record)):
            yield f"{step.who or 'A command'} sent it back: {step.why or 'no reason was given.'}"
        if record.status == PriceList.Status.PROPOSED:
            yield "It awaits approval by someone who did not draft, edit or propose it."
        first = first_day_of(record)
        if record.status != PriceList.Status.FINAL and first and first < record.provider.today():
            yield f"It is back-dated to {shown(first)}. Days already billed would be corrected."
        if record.status != PriceList.Status.FINAL:
            yield from cautions(record)
            later = {one.item.code for one in overtaken(record, book_of(record.provider))}
            if codes := ", ".join(sorted(later)):
                yield f"It would replace prices that were approved after it was drafted: {codes}."

    def panels(self, record: PriceList) -> Iterable[Panel]:
        if record.status != PriceList.Status.FINAL:
            yield from review.difference_panels(record)
        add = url_of(PriceListRow, "add", price_list=record.pk) if _is_open(record) else ""
        if (changes := changes_panel(record)).rows:
            yield changes
        if add or not changes.rows or record.rows.exists():
            yield prices_panel("Rows", record.rows.all(), add=add, empty="It has no rows yet.")
        yield review.steps_panel(record)
        if (
            record.status == PriceList.Status.FINAL
            and not record.from_book
            and record.rows.exists()
        ):
            yield review.notices_panel(record)


class ListRowForm(DatedForm):
    permission = _EDIT
    field_order = ["item", "selector", "start", "last_day", "amount", "to_list", "review", "note"]

    class Meta:
        model = PriceListRow
        fields = ("item", "selector", "start", "amount", "to_list", "review", "note")
        help_texts = {"selector": "Only for an item priced by a term or fact: name=value."}

    @classmethod
    def applies_to(cls, record: PriceListRow) -> bool:
        return _is_open(record.price_list)

    def prepare(self) -> None:
        super().prepare()
        self.fields["last_day"].help_text = "Included. If empty, it runs to the item's next row."
        if self.instance.price_list.operator_id:
            self.fields[
                "last_day"
            ].help_text = (
                "Included. If empty, it runs to the operator's next private price for the item."
            )
        else:
            del self.fields["to_list"]
        items = cast(forms.ModelChoiceField[PriceItem], self.fields["item"])
        items.queryset = self.instance.price_list.provider.price_items.all()

    def store(self, author: Author) -> None:
        edit_price_list.save_list_row(self.instance, author=author)

    def perform(self, author: Author) -> Done:
        return super().perform(author)._replace(next_page=self.instance.price_list)


class RemoveListRow(RemoveForm):
    permission = _EDIT

    @classmethod
    def applies_to(cls, record: PriceListRow) -> bool:
        return _is_open(record.price_list)

    def remove(self, author: Author) -> Any:
        edit_price_list.delete_list_row(self.record, author=author)
        return self.record.price_list


@admin.register(PriceListRow)
class ListRowDesk(PricedDesk):
    operator_path, operator_is_optional = "price_list__operator", True
    list_display = (*PRICE_COLUMNS, "price_list")
    list_select_related = ("item__provider", "price_list")
    search_fields = ("item__code", "item__name")
    facts = PRICE_FACTS
    owner = "price_list"
    add_form = ListRowForm
    record_forms = {"edit": ListRowForm, "remove": RemoveListRow}

    def has_add_permission(self, request: Any) -> bool:
        return request.user.has_perm(_EDIT)

    def has_view_permission(self, request: Any, obj: Any = None) -> bool:
        return request.user.has_perm(_EDIT) or request.user.has_perm("pricing.view_pricelist")
