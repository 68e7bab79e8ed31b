"""Putting a receipt on the right account, once, with what the queue can suggest."""

from collections.abc import Iterator

from django import forms
from django.contrib.auth.models import User
from django.db.models import QuerySet

from billing.models import Entry
from billing.receivables.allocations import open_amount, record_of
from billing.receivables.naming import References
from billing.receivables.payments import assign_payment
from billing.receivables.suggestions import Suggestion, Suggestions, take_suggestion
from billing.receivables.transfers import count_once, move_payment
from billing.receivables.twins import twins_of
from wholesale.access.roles import operators_for
from wholesale.admin.forms import ActionForm, Done
from wholesale.admin.registry import panel
from wholesale.admin.scope import within_reach
from wholesale.admin.showing import Panel, link
from wholesale.facts.audit import Author
from wholesale.models import Operator


def _stands(entry: Entry) -> bool:
    return entry.type == Entry.Type.PAYMENT and not hasattr(entry, "reversal")


def _suggested(payment: Entry, suggestions: Suggestions) -> Iterator[tuple[object, ...]]:
    for twin in suggestions.twins(payment):
        yield twin.payment.operator, twin.payment, f"It may be the same payment: {twin}."
    for operator, debt, reasons in suggestions.of(payment) if open_amount(payment) else ():
        yield operator, debt and link(record_of(debt.key), debt.reference), " ".join(reasons)


@panel(Entry, order=5, shared=True)
def suggestions_panel(payment: Entry, operators: QuerySet[Operator]) -> Panel | None:
    if not _stands(payment):
        return None
    suggestions = Suggestions(payment.provider, operators.select_related("provider"))
    rows = list(_suggested(payment, suggestions))
    return Panel("Suggestions", ["Operator", "Item", "Why"], rows) if rows else None


@panel(Entry, order=10)
def confirmations_panel(payment: Entry) -> Panel | None:
    rows = [
        (one.load, one.day, one.payer, one.payer_account, one.reference)
        for one in payment.confirmations.select_related("load")
    ]
    header = ["File", "Date", "Payer", "Payer's account", "Reference"]
    return Panel("Also in these files, and counted once", header, rows) if rows else None


class Assign(ActionForm):
    title = button = "Say whose it is"
    intro = (
        "It joins the operator's account today, by a transfer. Interest stops on the day it came."
    )

    @classmethod
    def applies_to(cls, record: Entry) -> bool:
        return not record.operator_id and _stands(record)

    def prepare(self) -> None:
        operators = operators_for(self.user).filter(provider=self.record.provider)
        self.fields["operator"] = forms.ModelChoiceField(operators)
        if suggested := suggestions_panel(self.record, operators):
            self.results.append(suggested)

    def perform(self, author: Author) -> Done:
        assign_payment(self.record, self.cleaned_data["operator"], author=author)
        return Done("It is on the operator's account.", self.record)


class Accept(ActionForm):
    title = button = "Take a suggestion"
    intro = "It goes on that operator's account, and is set against the item if one is named."
    permission = "billing.add_allocation"

    @staticmethod
    def _choices(record: Entry, operators: QuerySet[Operator]) -> dict[str, Suggestion]:
        found = Suggestions(record.provider, operators.select_related("provider")).of(record)
        return {
            f"{one.operator.pk}:{'{}:{}'.format(*one.debt.key) if one.debt else ''}": one
            for one in found
            if one.debt or not record.operator_id
        }

    @classmethod
    def applies_to(cls, record: Entry) -> bool:
        return _stands(record) and bool(open_amount(record))

    @classmethod
    def is_for(cls, record: Entry, user: User) -> bool:
        return cls.applies_to(record) and bool(cls._choices(record, operators_for(user)))

    def prepare(self) -> None:
        self.suggested = self._choices(self.record, operators_for(self.user))
        self.fields["suggestion"] = forms.ChoiceField(
            choices=[(key, f"{s}. {' '.join(s.reasons)}") for key, s in self.suggested.items()],
            initial=next(iter(self.suggested), None),
            widget=forms.RadioSelect,
        )

    def perform(self, author: Author) -> Done:
        operator, debt, _ = self.suggested[self.cleaned_data["suggestion"]]
        take_suggestion(self.record, operator, debt and record_of(debt.key), author=author)
        return Done("Done.", self.record)


class Move(ActionForm):
    title = button = "Move to another operator"
    tone = "danger"
    intro = (
        "For a payment on the wrong account. It is transferred today. What it settled here is"
        " open again, as if it had never been paid."
    )
    permission = "billing.add_entry"
    asks_why = False

    operator = forms.ChoiceField()
    reason = forms.CharField(
        max_length=250, help_text="The operator that it leaves reads this on its statement."
    )

    @classmethod
    def applies_to(cls, record: Entry) -> bool:
        return bool(record.operator_id) and _stands(record)

    def prepare(self) -> None:
        others = self.record.provider.operators.exclude(pk=self.record.operator_id)
        self.fields["operator"] = forms.ModelChoiceField(others)

    def perform(self, author: Author) -> Done:
        today = self.record.provider.today()
        given = {name: self.cleaned_data[name] for name in ("operator", "reason")}
        moved = move_payment(self.record, day=today, author=author, **given)
        return Done(f"It is on the account of {moved.operator}.", moved)


class CountOnce(ActionForm):
    title = button = "It is recorded twice"
    tone = "danger"
    intro = "One of the two is reversed as a mistake. If their amounts differ, the bank's is kept."
    permission = "billing.add_entry"

    @classmethod
    def applies_to(cls, record: Entry) -> bool:
        return _stands(record) and bool(twins_of(record, References(record.provider)))

    def prepare(self) -> None:
        twins = twins_of(self.record, References(self.record.provider))
        entries = Entry.objects.filter(pk__in=[twin.payment.pk for twin in twins])
        self.entries = within_reach(entries, self.user).in_bulk()
        self.fields["twin"] = forms.TypedChoiceField(
            label="It is the same as",
            coerce=int,
            choices=[(t.payment.pk, str(t)) for t in twins if t.payment.pk in self.entries],
        )

    def perform(self, author: Author) -> Done:
        kept = count_once(self.record, self.entries[self.cleaned_data["twin"]], author=author)
        return Done("It is counted once.", kept)
