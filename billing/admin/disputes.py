"""Operators' disputes, and staff's answers."""

import re
from collections.abc import Iterable
from decimal import Decimal

from django import forms
from django.contrib import admin

from billing.admin.deliveries import deliveries_panel
from billing.invoicing.manual_charges import creditable
from billing.models import Charge, Dispute, Invoice
from billing.receivables.allocations import open_amount
from billing.receivables.disputes import (
    charges_of_lines,
    disputable,
    raise_dispute,
    reject_dispute,
    uphold_dispute,
)
from wholesale.admin.forms import ActionForm, Done
from wholesale.admin.history import HistoryDesk
from wholesale.admin.registry import MenuEntry, MenuSection
from wholesale.admin.showing import STATUS, Panel, column, link, money, shown
from wholesale.facts.audit import Author
from wholesale.values.money import ZERO, display_money

# An invoice may have a million charges. Beyond this many, they are found by their lines.
_MOST_LISTED = 100


class _RecordDispute(ActionForm):
    title = button = "Record a dispute"
    intro = "For one that came by letter or e-mail. It is withheld from the day that it came."
    permission = "billing.add_dispute"
    asks_why = False

    day = forms.DateField(label="Came on")
    came_by = forms.ChoiceField(choices=Dispute.Channel.choices[1:], initial=Dispute.Channel.EMAIL)
    reason = forms.CharField(
        label="What the operator says is wrong",
        max_length=2000,
        widget=forms.Textarea({"rows": 3}),
        help_text="The operator sees this in the portal.",
    )

    def dispute(self, invoice: Invoice, charges: dict[int, Decimal | None], author: Author) -> Done:
        given = self.cleaned_data
        dispute = raise_dispute(
            invoice,
            charges,
            reason=given["reason"],
            on=given["day"],
            came_by=given["came_by"],
            author=author,
        )
        return Done("The dispute is recorded.", dispute)


class DisputeCharge(_RecordDispute):
    amount = forms.DecimalField(required=False, max_digits=14, decimal_places=2)

    @classmethod
    def applies_to(cls, record: Charge) -> bool:
        return record.amount > 0 and DisputeCharges.applies_to(record.invoice)

    def prepare(self) -> None:
        invoice = self.record.invoice
        self.initial["day"] = invoice.provider.today()
        self.left = display_money(disputable(self.record), invoice.currency)
        self.fields["amount"].help_text = f"Before tax. Empty for all that is left, {self.left}."

    def as_seen(self) -> dict[str, str]:
        return {"Left to dispute": self.left}

    def perform(self, author: Author) -> Done:
        charge = {self.record.pk: self.cleaned_data["amount"]}
        return self.dispute(self.record.invoice, charge, author)


class DisputeCharges(_RecordDispute):
    """Each is disputed whole. Part of one is disputed from its own page."""

    lines = forms.CharField(
        required=False,
        max_length=20_000,
        widget=forms.Textarea({"rows": 3}),
        help_text="Numbers or circuit ids, one to a row: all that the invoice charges for each.",
    )

    @classmethod
    def applies_to(cls, record: Invoice) -> bool:
        is_void = record.purpose == Invoice.Purpose.CANCELLATION or record.is_cancelled
        return record.is_issued and not is_void and record.lines.filter(debits__gt=0).exists()

    def prepare(self) -> None:
        self.initial["day"] = self.record.provider.today()
        charges = self.record.charges.filter(amount__gt=0, credit=None).defer("working")
        label = "Or choose charges"
        if sum(self.record.lines.values_list("count", flat=True)) > _MOST_LISTED:
            charges, label = charges.filter(service=None), "Or choose charges that are on no line"
        listed = charges.prefetch_related("service").order_by("service_id", "pk")[:_MOST_LISTED]
        if choices := [(charge.pk, self._label(charge)) for charge in listed]:
            self.fields["charges"] = forms.TypedMultipleChoiceField(
                label=label,
                required=False,
                coerce=int,
                choices=choices,
                widget=forms.CheckboxSelectMultiple({"class": "one-a-row"}),
                help_text="To dispute part of a charge, open that charge.",
            )

    def _label(self, charge: Charge) -> str:
        said = charge.service, charge.description, shown(charge.start)
        amount = display_money(charge.amount, self.record.currency)
        return f"{', '.join(str(part) for part in said if part)}: {amount}"

    def perform(self, author: Author) -> Done:
        typed = (one.strip() for one in re.split(r"[\n\t,;]", self.cleaned_data["lines"]))
        named = [charge.pk for charge in charges_of_lines(self.record, filter(None, typed))]
        chosen = [*named, *self.cleaned_data.get("charges", ())]
        return self.dispute(self.record, dict.fromkeys(chosen), author)


class _Answer(ActionForm):
    asks_why = False
    answer = forms.CharField(max_length=250, help_text="It is e-mailed to the operator.")

    @classmethod
    def applies_to(cls, record: Dispute) -> bool:
        return record.status == Dispute.Status.OPEN


class Uphold(_Answer):
    title = button = "Uphold"
    intro = "A credit note for the disputed charges is issued today, and set against the invoice."

    def prepare(self) -> None:
        self.results.append(Panel("As it stands", [], self.as_seen().items(), figures=1))

    def as_seen(self) -> dict[str, str]:
        invoice, rows = self.record.invoice, self.record.charges.select_related("charge")
        net = sum((min(row.amount, creditable(row.charge)) for row in rows), ZERO)
        return {
            "To credit, before tax": display_money(net, invoice.currency),
            f"Open on {invoice}": display_money(open_amount(invoice), invoice.currency),
        }

    def perform(self, author: Author) -> Done:
        today = self.record.invoice.provider.today()
        note = uphold_dispute(self.record, on=today, author=author, **self.cleaned_data)
        said = f"Credit note {note} is issued." if note else "It had all been given back already."
        return Done(said, self.record)


class Reject(_Answer):
    title = button = "Reject"
    tone = "danger"
    intro = "From today the amount may no longer be withheld."

    def perform(self, author: Author) -> Done:
        today = self.record.invoice.provider.today()
        reject_dispute(self.record, on=today, author=author, **self.cleaned_data)
        return Done("Rejected.", self.record)


@admin.register(Dispute)
class DisputeDesk(HistoryDesk):
    menu = MenuEntry(MenuSection.RECEIVABLES, 20, "Disputes", "gavel")
    operator_path = "invoice__operator"
    list_display = (
        *("raised_on", "invoice", column("Operator", lambda one: one.invoice.operator), STATUS),
        column("Withheld", lambda one: money(one.withheld, one.invoice.currency)),
    )
    list_select_related = ("invoice__operator",)
    list_filter = ("status", "invoice__operator", "invoice__provider")
    search_fields = ("invoice__number", "reason")
    facts = (*list_display, "came_by", "reason", "answer", "closed_on", "credit_note")
    record_forms = {"uphold": Uphold, "reject": Reject}

    def panels(self, record: Dispute) -> Iterable[Panel]:
        rows = [
            (
                link(row.charge, row.charge.description),
                row.charge.service,
                row.charge.explanation,
                money(row.amount, record.invoice.currency),
            )
            for row in record.charges.select_related("charge__service")
        ]
        yield Panel(
            "Disputed charges",
            ["Charge", "Service", "Explanation", "Disputed, net"],
            rows,
            figures=1,
        )
        if record.closed_on:
            yield deliveries_panel(record)
