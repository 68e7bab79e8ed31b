"""Payments and whatever else is on an operator's account, and the queue of those that wait."""

from collections.abc import Iterable
from functools import cache
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest

from billing.admin.receipts import Accept, Assign, CountOnce, Move
from billing.models import Allocation, Entry, Invoice
from billing.receivables import allocations, payments
from billing.receivables.accounts import receivables_of
from billing.receivables.suggestions import Suggestions
from billing.receivables.twins import BANK, source_of
from wholesale.access.roles import operators_for
from wholesale.admin.forms import ActionForm, Done
from wholesale.admin.history import HistoryDesk
from wholesale.admin.registry import MenuEntry, MenuSection, panel
from wholesale.admin.showing import Panel, column, link, money
from wholesale.facts.audit import Author
from wholesale.models import Provider
from wholesale.values.money import ZERO, display_money
from wholesale.values.periods import DAY, LATEST
from wholesale.values.problems import Refused


def amount_field(help_text: str = "", *, required: bool = False) -> forms.DecimalField:
    return forms.DecimalField(
        max_digits=12, decimal_places=2, required=required, help_text=help_text
    )


def still_open(record: allocations.Record) -> str:
    return display_money(abs(allocations.open_amount(record)), record.provider.currency)


class DatedReason(ActionForm):
    asks_why = False
    permission = "billing.add_entry"

    day = forms.DateField(label="Date")
    reason = forms.CharField(max_length=250, help_text="The operator reads this on its statement.")

    def prepare(self) -> None:
        self.initial["day"] = self.record.provider.today()

    def as_seen(self) -> dict[str, str]:
        return {"Still open": still_open(self.record)}


class AddPayment(ActionForm):
    day = forms.DateField(label="Date received")
    amount = amount_field(required=True)
    reference = forms.CharField(
        required=False, max_length=200, help_text="It is set against any invoices named here."
    )

    def prepare(self) -> None:
        self.initial["day"] = self.record.operator.provider.today()

    def perform(self, author: Author) -> Done:
        given = {name: self.cleaned_data[name] for name in ("day", "amount", "reference")}
        return Done(
            "Recorded.", payments.record_payment(self.record.operator, author=author, **given)
        )


class Allocate(ActionForm):
    title = button = "Allocate"
    permission = "billing.add_allocation"

    against = forms.ChoiceField()
    amount = amount_field("Empty for as much as can be.")

    @classmethod
    def applies_to(cls, record: allocations.Record) -> bool:
        return bool(
            record.operator_id
            and allocations.signed_amount(record) < 0
            and allocations.open_amount(record)
        )

    def prepare(self) -> None:
        self.intro = f"{still_open(self.record)} of it is not allocated."
        self.debts = debts = [
            one
            for one in receivables_of(self.record.operator).open_on(LATEST - DAY)
            if one.amount > 0
        ]
        choices = [
            (
                f"{d.item.key[0]}:{d.item.key[1]}",
                f"{d.item.reference or d.item.type}: {d.amount} due {d.item.due_on}",
            )
            for d in debts
        ]
        self.fields["against"] = forms.ChoiceField(
            choices=[("", "Whatever fell due first"), *choices], required=False
        )

    def as_seen(self) -> dict[str, str]:
        owed = sum((debt.amount for debt in self.debts), ZERO)
        return {
            "Not allocated": still_open(self.record),
            "Open to set it against": display_money(owed, self.record.provider.currency),
        }

    def perform(self, author: Author) -> Done:
        amount = self.cleaned_data["amount"]
        if against := self.cleaned_data["against"]:
            kind, pk = against.split(":")
            debt = allocations.record_of((kind, int(pk)))
            allocations.allocate(self.record, debt, amount=amount, author=author)
        elif self.debts:
            allocations.allocate_oldest_first(self.record, amount=amount, author=author)
        else:
            raise Refused(f"{self.record.operator} owes nothing to set it against.")
        return Done(f"Allocated. {still_open(self.record)} of it is left.", self.record)


class Refund(DatedReason):
    title = button = "Refund"
    intro = "Record money that has been sent back to the operator."
    amount = amount_field("Empty for all that is not allocated.")

    @classmethod
    def applies_to(cls, record: allocations.Record) -> bool:
        return Allocate.applies_to(record)

    def prepare(self) -> None:
        super().prepare()
        self.intro += f" {still_open(self.record)} is not allocated."

    def perform(self, author: Author) -> Done:
        return Done("Recorded.", payments.refund(self.record, author=author, **self.cleaned_data))


class WriteOff(DatedReason):
    title = button = "Write off"
    tone = "danger"
    intro = "The invoice and its tax stand. To take a charge back, credit it instead."
    amount = amount_field("Empty for all that is unpaid.")

    @classmethod
    def applies_to(cls, record: allocations.Record) -> bool:
        return bool(
            record.operator_id
            and allocations.signed_amount(record) > 0
            and allocations.open_amount(record)
        )

    def prepare(self) -> None:
        super().prepare()
        self.intro = f"{still_open(self.record)} is unpaid. {self.intro}"

    def perform(self, author: Author) -> Done:
        return Done(
            "Written off.", payments.write_off(self.record, author=author, **self.cleaned_data)
        )


class Reverse(DatedReason):
    title = button = "Reverse"
    tone = "danger"
    intro = "For an entry that was a mistake, has bounced, or is no operator's."
    field_order = ("cause", "day", "reason")

    cause = forms.ChoiceField(
        label="What happened",
        required=False,
        widget=forms.RadioSelect,
        choices=[
            ("mistake", "It was a mistake, and never settled anything"),
            ("undone", "It bounced or was taken back: what it settled is open from this date"),
        ],
    )

    @classmethod
    def applies_to(cls, record: Entry) -> bool:
        is_final = record.type in (Entry.Type.REVERSAL, Entry.Type.TRANSFER)
        return not is_final and not hasattr(record, "reversal")

    def prepare(self) -> None:
        super().prepare()
        self.initial["cause"] = "undone" if source_of(self.record) == BANK else "mistake"
        if self.record.day > self.initial["day"]:
            self.intro = "Its date is still to come, so it is reversed on that date as a mistake."
            del self.fields["cause"], self.fields["day"]

    def perform(self, author: Author) -> Done:
        given = self.cleaned_data
        reversal = payments.reverse_entry(
            self.record,
            day=given.get("day", self.record.day),
            reason=given["reason"],
            mistake=given.get("cause") == "mistake",
            author=author,
        )
        return Done("Reversed.", reversal)


@panel(Invoice, order=20)
def allocations_panel(record: allocations.Record) -> Panel:
    sides = ("credit_entry", "credit_note", "debit_entry", "invoice")
    rows = [
        (
            *(
                link(one, "Allocation"),
                one.credit_entry or one.credit_note,
                one.invoice or one.debit_entry,
            ),
            *(one.day, one.undone_on, money(one.amount, record.provider.currency)),
        )
        for one in allocations.allocations_of(record).select_related(*sides)
    ]
    header = ["", "Credit", "Set against", "From", "Undone on", "Amount"]
    return Panel(
        "Allocations", header, rows, Allocation, empty="Nothing is set against it.", figures=1
    )


class Waiting(admin.SimpleListFilter):
    title, parameter_name = "queue", "waiting"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return [("yes", "Waiting for staff")]

    def queryset(self, request: HttpRequest, entries: QuerySet[Entry]) -> QuerySet[Entry]:
        return payments.waiting_payments(entries) if self.value() else entries


@admin.register(Entry)
class EntryDesk(HistoryDesk):
    menu = MenuEntry(MenuSection.RECEIVABLES, 10, "Payments and statements", "payments")
    operator_path = owner = "operator"
    list_display = (
        *(
            "day",
            column("Type", lambda one: one.get_type_display()),
            "operator",
            "payer",
            "reference",
        ),
        column("On the balance", lambda one: money(one.amount, one.provider.currency)),
    )
    list_select_related = ("operator", "provider")
    list_filter = (Waiting, "type", "operator", "provider")
    search_fields = ("reference", "payer")
    facts = (
        *list_display,
        column(
            "Still open", lambda one: money(allocations.open_amount(one), one.provider.currency)
        ),
        *("payer_account", "assigned_on", "reverses"),
        column("Reversed by", lambda one: getattr(one, "reversal", None)),
        column("Other side of its transfer", lambda e: getattr(e, "moved_to", e.moved_from)),
        "load",
    )
    add_form = AddPayment
    record_forms = {
        "accept": Accept,
        "assign": Assign,
        "allocate": Allocate,
        "refund": Refund,
        "write-off": WriteOff,
        "twice": CountOnce,
        "move": Move,
        "reverse": Reverse,
    }

    def add_title(self) -> str:
        return "Record a payment"

    def get_list_display(self, request: HttpRequest) -> tuple[Any, ...]:
        if not request.GET.get(Waiting.parameter_name):
            return self.list_display

        @cache
        def suggestions(provider: Provider) -> Suggestions:
            return Suggestions(provider, operators_for(request.user).select_related("provider"))

        def likeliest(payment: Entry) -> str:
            if suggestions(payment.provider).twins(payment):
                return "Recorded twice?"
            return next(map(str, suggestions(payment.provider).of(payment)), "")

        return *self.list_display, column("Suggestion", likeliest)

    def warnings(self, record: Entry) -> Iterable[str]:
        is_ahead = record.day > record.provider.today() and Reverse.applies_to(record)
        if is_ahead and record.type != Entry.Type.OPENING_BALANCE:
            yield "Its date is still to come. Reverse it, and record it again with the right one."

    def panels(self, record: Entry) -> Iterable[Panel]:
        yield allocations_panel(record)


class Undo(ActionForm):
    title = button = "Undo"
    tone = "danger"

    @classmethod
    def applies_to(cls, record: Allocation) -> bool:
        return record.undone_on is None and not allocations.why_it_must_stand(record)

    def perform(self, author: Author) -> Done:
        allocations.undo_allocation(self.record, author=author)
        return Done("Both are open again.", allocations.sides_of(self.record)[0])


@admin.register(Allocation)
class AllocationDesk(HistoryDesk):
    operator_path = "operator"
    list_display = (
        "day",
        "operator",
        column("Amount", lambda one: money(one.amount, one.operator.provider.currency)),
        "undone_on",
    )
    list_select_related = ("operator__provider",)
    list_filter = ("operator",)
    facts = (
        *list_display,
        column("Credit", lambda one: one.credit_entry or one.credit_note),
        column("Set against", lambda one: one.invoice or one.debit_entry),
    )
    record_forms = {"undo": Undo}
