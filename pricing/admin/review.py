"""Proposing a price list, sending it back and approving it, and what a reviewer reads."""

from typing import Any

from django import forms

from pricing.actions import review_price_list as review
from pricing.actions.publish_prices import objection_to
from pricing.admin.prices import price_or_none
from pricing.changes import differences
from pricing.models import PriceList
from pricing.queries import book_of
from wholesale.admin.forms import ActionForm, Done
from wholesale.admin.showing import Panel
from wholesale.facts.audit import Author

Status = PriceList.Status


def difference_panel(price_list: PriceList) -> Panel:
    currency = price_list.provider.currency
    rows = [
        (
            *(f"{one.item.name} ({one.item.code})", one.new.selector, days.start),
            days.last_day if days.stored_end else None,
            *(price_or_none(one.old, currency), price_or_none(one.new, currency)),
            "" if one.percent is None else f"{one.percent:+}%",
        )
        for one in differences(price_list, book_of(price_list.provider))
        for days in [one.new.period]
    ]
    header = ["Item", "When", "From", "Last day", "As it stands", "New", "Change"]
    empty = "It changes no price."
    return Panel("Difference from today's list", header, rows, figures=3, empty=empty)


def steps_panel(price_list: PriceList) -> Panel:
    rows: list[tuple[Any, ...]] = []
    for step in price_list.history.select_related("history_user").order_by("history_id"):
        what = {
            Status.DRAFT: "Sent back" if rows else "Drafted",
            Status.PROPOSED: "Proposed",
            Status.FINAL: "Approved" if step.published_by_id else "Made final",
        }[step.status]
        who = str(step.history_user or "A command")
        rows.append((what, who, step.history_date, step.history_change_reason))
    return Panel("Steps", ["What", "Who", "When", "Why"], rows)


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

    @classmethod
    def applies_to(cls, record: PriceList) -> bool:
        return record.status == Status.DRAFT

    def prepare(self) -> None:
        self.panels.append(difference_panel(self.record))

    def perform(self, author: Author) -> Done:
        review.propose_price_list(self.record, author=author)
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
        if not self.is_bound and (objection := objection_to(self.user, self.record)):
            self.intro = objection
        self.panels.append(difference_panel(self.record))

    def perform(self, author: Author) -> Done:
        seen = self.cleaned_data["seen"] or 0
        final = review.approve_price_list(
            self.record, approver=self.user, why=author.reason, seen=seen
        )
        return Done(f"{final} is final, as version {final.version}.", final)
