from django import forms
from django.contrib import admin

from billing.invoicing.issue_dates import next_cutoff
from billing.invoicing.manual_charges import add_manual_charge, void_manual_charge
from billing.models import ManualCharge
from orders.models import Service
from orders.numbers import lines_named
from wholesale.admin.forms import ActionForm, Done
from wholesale.admin.history import HistoryDesk
from wholesale.admin.registry import MenuEntry, MenuSection
from wholesale.admin.showing import PROVIDER, column, money, month_name
from wholesale.facts.audit import Author
from wholesale.values.periods import DAY, month_of


class AddManualCharge(ActionForm):
    intro = "To give back a charge that was billed, open that charge and credit it instead."
    asks_why = False

    amount = forms.DecimalField(
        max_digits=12, decimal_places=2, help_text="Before tax. Negative for a goodwill credit."
    )
    reason = forms.CharField(max_length=250, help_text="The operator reads this on the invoice.")
    service = forms.CharField(required=False, max_length=60, help_text="Number or circuit id.")
    day = forms.DateField(
        label="Date",
        required=False,
        help_text="Empty for today, and the next bill. A later date than a bill's cut-off waits.",
    )

    def clean_service(self) -> Service | None:
        """The operator's line of that number, if any. The action judges what was typed."""
        typed = self.cleaned_data["service"]
        known = lines_named(typed, [self.record.operator]) if typed and typed.isprintable() else []
        return Service.objects.filter(pk__in=known, periods__operator=self.record.operator).last()

    def add(self, author: Author) -> ManualCharge:
        typed = self.fields["service"].to_python(self["service"].data) or ""
        return add_manual_charge(
            operator=self.record.operator, author=author, line=typed, **self.cleaned_data
        )

    def perform(self, author: Author) -> Done:
        added = self.add(author)
        month = next_cutoff(added.operator)
        if added.waits:
            month = max(month, month_of(added.day - DAY).end)
        return Done(f"It will be on the bill for {month_name(month)}.", added)


class VoidManualCharge(ActionForm):
    title = button = "Void"
    tone = "danger"
    intro = "If it has been billed, the next bill reverses it."

    @classmethod
    def applies_to(cls, record: ManualCharge) -> bool:
        return not record.void

    def perform(self, author: Author) -> Done:
        void_manual_charge(self.record, author=author)
        return Done("It is void.", self.record)


@admin.register(ManualCharge)
class ManualChargeDesk(HistoryDesk):
    menu = MenuEntry(MenuSection.BILLING, 60, "Manual charges", "edit_note")
    operator_path = "operator"
    list_display = (
        *("reason", "operator", PROVIDER, "service", "day", column("Void", lambda one: one.void)),
        column("Amount", lambda one: money(one.amount, one.operator.provider.currency)),
    )
    list_select_related = ("operator__provider", "service")
    list_filter = ("operator", "void")
    search_fields = ("reason",)
    facts = (*list_display, column("Set against", lambda one: one.credits), "created_by")
    owner = "operator"
    add_form = AddManualCharge
    record_forms = {"void": VoidManualCharge}
