"""Payments and whatever else is on an operator's account, and the queue of those that wait."""

from collections.abc import Iterable
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import Model, QuerySet
from django.http import HttpRequest

from billing.models import Allocation, Entry, Invoice
from billing.receivables import payments
from billing.receivables.accounts import INVOICE, receivables_of
from wholesale.access.roles import operators_for
from wholesale.admin.forms import ActionForm, Done
from wholesale.admin.history import HistoryDesk
from wholesale.admin.registry import MenuEntry, MenuSection, panel
from wholesale.admin.showing import Panel, column, link, money
from wholesale.facts.audit import Author
from wholesale.values.money import display_money
from wholesale.values.periods import DAY, LATEST


def amount_field(help_text: str = "", *, required: bool = False) -> forms.DecimalField:
    return forms.DecimalField(
        max_digits=12, decimal_places=2, required=required, help_text=help_text
    )


def still_open(record: payments.Record) -> str:
    return display_money(abs(payments.open_amount(record)), record.provider.currency)


class DatedReason(ActionForm):
    asks_why = False
    permission = "billing.add_entry"

    day = forms.DateField(label="Date")
    reason = forms.CharField(max_length=250, help_text="The operator reads this on its statement.")

    def prepare(self) -> None:
        self.initial["day"] = self.record.provider.today()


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


class Assign(ActionForm):
    title = button = "Say whose it is"

    @classmethod
    def applies_to(cls, record: Entry) -> bool:
        return not record.operator_id and not record.reverses_id and not hasattr(record, "reversal")

    def prepare(self) -> None:
        operators = operators_for(self.user).filter(provider=self.record.provider)
        self.fields["operator"] = forms.ModelChoiceField(operators)

    def perform(self, author: Author) -> Done:
        payments.assign_payment(self.record, self.cleaned_data["operator"], author=author)
        return Done("It is on the operator's account.", self.record)


class Allocate(ActionForm):
    title = button = "Allocate"
    permission = "billing.add_allocation"

    against = forms.ChoiceField()
    amount = amount_field("Empty for as much as both have open.")

    @classmethod
    def applies_to(cls, record: payments.Record) -> bool:
        return bool(
            record.operator_id
            and payments.signed_amount(record) < 0
            and payments.open_amount(record)
        )

    def prepare(self) -> None:
        self.intro = f"{still_open(self.record)} of it is not allocated."
        debts = [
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
            choices=[("", "Whatever fell due first, until it is used up"), *choices], required=False
        )

    def perform(self, author: Author) -> Done:
        if against := self.cleaned_data["against"]:
            kind, pk = against.split(":")
            debt = (Invoice if kind == INVOICE else Entry).objects.get(pk=pk)
            payments.allocate(self.record, debt, amount=self.cleaned_data["amount"], author=author)
        else:
            payments.allocate_oldest_first(self.record, author=author)
        return Done(f"Allocated. {still_open(self.record)} of it is left.", self.record)


class Refund(DatedReason):
    title = button = "Refund"
    intro = "Record money that has been sent back to the operator."
    amount = amount_field("Empty for all that is not allocated.")

    @classmethod
    def applies_to(cls, record: payments.Record) -> bool:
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
    def applies_to(cls, record: payments.Record) -> bool:
        return bool(
            record.operator_id
            and payments.signed_amount(record) > 0
            and payments.open_amount(record)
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
    intro = (
        "For an entry that bounced, was a mistake, or is no operator's. What it settled reopens."
    )

    @classmethod
    def applies_to(cls, record: Entry) -> bool:
        return not record.reverses_id and not hasattr(record, "reversal")

    def perform(self, author: Author) -> Done:
        return Done(
            "Reversed.", payments.reverse_entry(self.record, author=author, **self.cleaned_data)
        )


@panel(Invoice, order=20)
def allocations_panel(record: payments.Record) -> Panel:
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
        for one in payments.allocations_of(record).select_related(*sides)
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
        column("Still open", lambda one: money(payments.open_amount(one), one.provider.currency)),
        *("reverses", column("Reversed by", lambda one: getattr(one, "reversal", None)), "load"),
    )
    add_form = AddPayment
    record_forms = {
        "assign": Assign,
        "allocate": Allocate,
        "refund": Refund,
        "write-off": WriteOff,
        "reverse": Reverse,
    }

    def add_title(self) -> str:
        return "Record a payment"

    def panels(self, record: Entry) -> Iterable[Panel]:
        yield allocations_panel(record)


class Undo(ActionForm):
    title = button = "Undo"
    tone = "danger"

    @classmethod
    def applies_to(cls, record: Allocation) -> bool:
        return record.undone_on is None

    def perform(self, author: Author) -> Done:
        payments.undo_allocation(self.record, author=author)
        credit: Model = self.record.credit_entry or self.record.credit_note
        return Done("Both are open again.", credit)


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
