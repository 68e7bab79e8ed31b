"""Proposing a price list, sending it back and approving it, and what a reviewer reads."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from django import forms
from django.utils.text import capfirst

from pricing.actions import review_price_list as review
from pricing.actions.publish_prices import objection_to
from pricing.admin.book_changes import book_difference
from pricing.admin.prices import price_or_none
from pricing.book_changes import preview
from pricing.changes import differences
from pricing.models import PriceList
from pricing.queries import book_of
from pricing.rules.prices import Price
from pricing.steps import steps_of
from wholesale.admin.forms import ActionForm, Done
from wholesale.admin.showing import Panel
from wholesale.facts.audit import Author
from wholesale.values.money import plain_price
from wholesale.values.problems import Refused

Status = PriceList.Status


def _difference_rows(price_list: PriceList) -> Iterator[tuple[Any, ...]]:
    currency = price_list.provider.currency
    for one in differences(price_list, book_of(price_list.provider)):
        days = one.new.period
        prices = [one.listed] * bool(price_list.operator_id) + [one.old, one.new]
        yield (
            *(f"{one.item.name} ({one.item.code})", one.new.selector, days.start),
            days.last_day if days.stored_end else None,
            *(price_or_none(price, currency) for price in prices),
            "" if one.percent is None else f"{one.percent:+}%",
        )


def difference_panel(price_list: PriceList) -> Panel:
    title, figures = "Difference from today's list", ["As it stands", "New", "Change"]
    if price_list.operator:
        title, figures = f"Difference for {price_list.operator}", ["List", *figures]
    header = ["Item", "When", "From", "Last day", *figures]
    rows = _difference_rows(price_list)
    return Panel(title, header, rows, figures=len(figures), empty="It changes no price.")


def difference_panels(price_list: PriceList) -> list[Panel]:
    of_book = book_difference(price_list)
    has_prices = price_list.rows.exists() or not of_book
    return [difference_panel(price_list)] * has_prices + of_book


def steps_panel(price_list: PriceList) -> Panel:
    rows = [(s.what.value, str(s.who or "A command"), s.when, s.why) for s in steps_of(price_list)]
    return Panel("Steps", ["What", "Who", "When", "Why"], rows)


def _in_words(price_list: PriceList) -> dict[str, str]:
    """All that a reviewer decides on."""
    said: dict[str, list[str]] = defaultdict(list)
    for one in differences(price_list, book_of(price_list.provider)):
        was, now = (_plain(price) for price in (one.old, one.new))
        name = " ".join(filter(None, [one.item.code, one.new.selector]))
        said[f"Price of {name}"].append(f"{now} in place of {was}, {one.new.period}")
    with suppress(Refused):  # The page says so, and the action refuses.
        for part, days, old, new in preview(price_list).differences:
            said[capfirst(str(part))].append(f"{days}: {new or 'none'} in place of {old or 'none'}")
    return {
        "Name": price_list.name,
        "Reason": price_list.reason,
        **{label: "; ".join(parts) for label, parts in said.items()},
    }


def _plain(price: Price | None) -> str:
    if price is None:
        return "no price"
    return "TBC" if price.amount is None else plain_price(price.amount)


def notices_panel(price_list: PriceList) -> Panel:
    rows = [
        (n.operator, n.sent_to, n.sent_at)
        if n.sent_to
        else (n.operator, "It has no e-mail address" if n.sent_at else "Waiting to go", None)
        for n in price_list.notices.select_related("operator").order_by("operator__name")
    ]
    header = ["Operator", "To", "Sent"]
    return Panel("E-mail to operators", header, rows, empty="There was nobody to tell.")


class Propose(ActionForm):
    title = button = "Propose"
    tone = "primary"
    intro = "Someone who has not worked on it must approve it. Until then its rows are fixed."
    asks_why = False

    name = forms.CharField(
        label="Name for operators",
        required=False,
        max_length=200,
        help_text="It is in their e-mail, and on any correction that the list causes.",
    )
    why = forms.CharField(
        label="Reason",
        required=False,
        max_length=250,
        help_text="For the approver and the history. No list is approved without one.",
    )

    @classmethod
    def applies_to(cls, record: PriceList) -> bool:
        return record.status == Status.DRAFT

    def prepare(self) -> None:
        self.initial["name"] = self.record.name_for_operators
        if reason := self.record.reason:
            self.fields["why"].help_text = f"Only to take the place of the one it has: {reason}"
        self.panels += difference_panels(self.record)

    def as_seen(self) -> dict[str, str]:
        return _in_words(self.record)

    def perform(self, author: Author) -> Done:
        review.propose_price_list(self.record, author=author, name=self.cleaned_data["name"])
        self.record.refresh_from_db()
        return Done(f"{self.record} awaits approval.", self.record)


class _OfProposal(ActionForm):
    @classmethod
    def applies_to(cls, record: PriceList) -> bool:
        return record.status == Status.PROPOSED


class Withdraw(_OfProposal):
    title = button = "Withdraw"
    intro = "It becomes a draft again, to be edited and proposed afresh."

    def perform(self, author: Author) -> Done:
        review.send_back(self.record, author=author)
        return Done(f"{self.record} is a draft again.", self.record)


class SendBack(Withdraw):
    title = button = "Send back"
    permission = "publish"
    asks_why = False
    why = forms.CharField(label="Reason", max_length=250, help_text="What has to change.")


class Approve(_OfProposal):
    title = button = "Approve"
    tone = "primary"
    permission = "publish"
    intro = (
        "This cannot be undone. Operators are told by e-mail."
        " The next bills use these prices, and correct any days billed."
    )
    asks_why = False
    why = forms.CharField(
        label="Reason", required=False, max_length=250, help_text="Kept in the history."
    )
    seen = forms.IntegerField(label="", required=False, widget=forms.HiddenInput)

    def prepare(self) -> None:
        self.initial["seen"] = self.record.last_step
        if operator := self.record.operator:
            self.intro = (
                f"This cannot be undone. {operator} alone is told by e-mail."
                " Its next bill uses these prices, and corrects any days billed."
            )
        elif not self.record.rows.exists():
            self.intro = (
                "This cannot be undone. The next bills use it, and correct any days billed."
            )
        if self.record.book_changes.filter(corrects_history=True).exists():
            self.intro += " It corrects billed history: What if shows by how much."
        if reason := self.record.reason:
            self.fields["why"].help_text = f"Only to add to the list's own: {reason}"
        else:
            self.fields["why"].help_text = "The list has none yet, and needs one."
            self.fields["why"].required = True
            self.fields["why"].error_messages["required"] = "The list has no reason yet. Give one."
        if not self.is_bound and (objection := objection_to(self.user, self.record)):
            self.intro = objection
        self.panels += difference_panels(self.record)

    def as_seen(self) -> dict[str, str]:
        return _in_words(self.record)

    def perform(self, author: Author) -> Done:
        seen = self.cleaned_data["seen"] or 0
        final = review.approve_price_list(
            self.record, approver=self.user, why=author.reason, seen=seen
        )
        scope = f", as version {final.version}" if final.version else ""
        scope = f", for {final.operator} alone" if final.operator else scope
        return Done(f"{final} is final{scope}.", final)
