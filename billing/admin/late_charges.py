"""Billing interest and collection costs, and taking them back."""

from django import forms
from django.contrib import admin

from billing.models import Invoice, LateCharge
from billing.receivables.late import bill_lateness, lateness_of, void_late_charge
from wholesale.admin.forms import ActionForm, Done
from wholesale.admin.history import HistoryDesk
from wholesale.admin.registry import MenuEntry, MenuSection
from wholesale.admin.showing import Panel, column, money
from wholesale.facts.audit import Author
from wholesale.values.money import ZERO, display_money


class BillLateness(ActionForm):
    title = button = "Bill interest or costs"
    intro = "What has accrued, and is not yet billed, goes on the next bill, outside tax."
    permission = "billing.add_latecharge"

    type = forms.ChoiceField(label="What", choices=LateCharge.Type.choices)
    through = forms.DateField(label="Up to and including")

    @classmethod
    def applies_to(cls, record: Invoice) -> bool:
        return lateness_of(record, on=record.provider.today()) is not None

    def prepare(self) -> None:
        self.initial["through"] = self.record.provider.today()
        self.results.append(Panel("Not yet billed", [], self.as_seen().items(), figures=1))

    def as_seen(self) -> dict[str, str]:
        late = lateness_of(self.record, on=self.record.provider.today())
        return {
            f"{label} to date": display_money(
                late.unbilled(type_) if late else ZERO, self.record.currency
            )
            for type_, label in LateCharge.Type.choices
        }

    def clean_through(self) -> object:
        if (day := self.cleaned_data["through"]) > self.record.provider.today():
            raise forms.ValidationError("Interest cannot be billed before it has accrued.")
        return day

    def perform(self, author: Author) -> Done:
        given = self.cleaned_data
        charge = bill_lateness(self.record, given["type"], through=given["through"], author=author)
        return Done("It will be on the next bill.", charge)


class VoidLateCharge(ActionForm):
    title = button = "Void"
    tone = "danger"
    intro = "If it has been billed, the next bill reverses it."

    @classmethod
    def applies_to(cls, record: LateCharge) -> bool:
        return not record.void

    def perform(self, author: Author) -> Done:
        void_late_charge(self.record, author=author)
        return Done("It is void.", self.record)


@admin.register(LateCharge)
class LateChargeDesk(HistoryDesk):
    menu = MenuEntry(MenuSection.RECEIVABLES, 30, "Late charges", "schedule")
    operator_path = "invoice__operator"
    list_display = (
        *(
            "type",
            "invoice",
            column("Operator", lambda one: one.invoice.operator),
            "through",
            column("Void", lambda one: one.void),
        ),
        column("Amount", lambda one: money(one.amount, one.invoice.currency)),
    )
    list_select_related = ("invoice__operator",)
    list_filter = ("invoice__operator",)
    facts = (*list_display, "working")
    record_forms = {"void": VoidLateCharge}
