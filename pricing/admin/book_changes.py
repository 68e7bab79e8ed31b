"""A price list's changes to rules and the catalogue: what a reviewer reads, and their own pages."""

from collections.abc import Iterable
from typing import Any

from django.contrib import admin
from django.utils.html import format_html
from django.utils.text import capfirst

from pricing.actions.change_book import drop_change
from pricing.admin.changing import HISTORY, ONWARD, ChangeForm
from pricing.admin.rules import definition_field, typed_definition
from pricing.admin.wording import days_of, in_words
from pricing.book_changes import preview
from pricing.models import BookChange, PriceList
from pricing.queries import book_of
from wholesale.admin.forms import Done, RemoveForm
from wholesale.admin.history import HistoryDesk
from wholesale.admin.showing import LAST_DAY, Panel, column, link
from wholesale.facts.audit import Author
from wholesale.values.problems import Refused

Action = BookChange.Action


def book_difference(price_list: PriceList) -> list[Panel]:
    """For a list that is not final. Empty if it changes only prices."""
    if not price_list.book_changes.exists():
        return []
    title, book = "Difference from today's book", book_of(price_list.provider)
    try:
        changed = preview(price_list)
    except Refused as refusal:
        return [Panel(title, [], [], empty=f"It cannot be approved as it is. {refusal}")]
    rows = [
        (
            capfirst(str(part)),
            *days_of(days),
            in_words(part, was, book),
            in_words(part, now, changed.book),
        )
        for part, days, was, now in changed.differences
    ]
    header = ["What", "From", "Last day", "As it stands", "New"]
    panels = [Panel(title, header, rows, empty="It changes no rule, product or unit.")]
    if changed.notes:
        panels.append(
            Panel("What else the edition changes, and what it keeps", [], zip(changed.notes))
        )
    return panels


def _does(change: BookChange) -> str | None:
    if change.action == Action.EDITION and change.revision is None:
        return "It takes the place of the book's own rules and prices."
    if change.action == Action.EDITION:
        return format_html('<div class="desk-change">{}</div>', change.definition)
    if change.action == Action.END:
        return "It no longer applies."
    return in_words(change.part, change.definition, book_of(change.provider))


def changes_panel(price_list: PriceList) -> Panel:
    rows = [
        (link(one), *days_of(one.period), one.corrects_history, _does(one))
        for one in price_list.book_changes.all()
    ]
    header = ["Change", "From", "Last day", "Corrects history", "What it does"]
    return Panel("Changes to the book", header, rows)


def _is_in_a_draft(change: BookChange) -> bool:
    return bool(change.price_list and change.price_list.status == PriceList.Status.DRAFT)


class EditChange(ChangeForm):
    permission = "pricing.change_rule"
    button = "Save"

    @classmethod
    def applies_to(cls, record: BookChange) -> bool:
        return _is_in_a_draft(record) and record.action != Action.EDITION

    def prepare(self) -> None:
        change = self.record
        if is_written := change.action == Action.WRITE:
            self.fields["definition"] = definition_field()
        self.ask_when(change.provider, with_last_day=is_written)
        self.fields["price_list"].disabled = True
        self.fields["price_list"].queryset = PriceList.objects.filter(pk=change.price_list_id)  # type: ignore[attr-defined]
        self.initial.update(
            definition=change.definition,
            applies=HISTORY if change.corrects_history else ONWARD,
            start=change.start,
            last_day=change.last_day,
            price_list=change.price_list_id,
        )

    def perform(self, author: Author) -> Done:
        change = BookChange.objects.get(pk=self.record.pk)
        change.start = None
        if "definition" in self.fields:
            change.definition = typed_definition(self.cleaned_data["definition"])
        return self.draft(change, author)


class DropChange(RemoveForm):
    permission = "pricing.change_rule"
    intro = "It is taken out of its draft."

    @classmethod
    def applies_to(cls, record: BookChange) -> bool:
        return _is_in_a_draft(record)

    def remove(self, author: Author) -> Any:
        drop_change(self.record, author=author)
        return self.record.price_list


@admin.register(BookChange)
class BookChangeDesk(HistoryDesk):
    operator_path = None
    list_display = ("__str__", "start", LAST_DAY, "corrects_history", "price_list", "provider")
    list_filter = ("provider", "corrects_history")
    search_fields = ("name",)
    facts = (*list_display[1:], column("Made", lambda change: change.revision is not None))
    record_forms = {"edit": EditChange, "remove": DropChange}

    def panels(self, record: BookChange) -> Iterable[Panel]:
        yield Panel("What it does", [], [[_does(record)]])

    def has_view_permission(self, request: Any, obj: Any = None) -> bool:
        return any(
            map(request.user.has_perm, ["pricing.view_pricelist", "pricing.change_pricelist"])
        )
