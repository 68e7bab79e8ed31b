"""Providers, with their tax rates and invoice series. Loading a price book makes one."""

from collections.abc import Iterable
from typing import Any

from django import forms
from django.contrib import admin
from django.utils.html import format_html

from wholesale.actions.logos import logo_address, set_logo
from wholesale.actions.providers import delete_rate, save_provider, save_rate, save_series
from wholesale.admin.forms import ActionForm, DatedForm, Done, RecordForm, RemoveForm
from wholesale.admin.history import HistoryDesk
from wholesale.admin.registry import MenuEntry, MenuSection
from wholesale.admin.showing import LAST_DAY, Panel, column, link, url_of
from wholesale.facts.audit import Author
from wholesale.models import InterestRate, InvoiceSeries, Provider, TaxRate
from wholesale.values.money import plain_number
from wholesale.values.problems import Refused

PARTY = ("address", "postcode", "city", "country", "vat_number", "email", "peppol_id")
_DETAILS = (
    *("name", "legal_name", "company_number", *PARTY, "holiday_region", "tax_name"),
    *("payment_days", "bank_name", "bank_account", "bank_code", "drafts_monthly"),
    *("dispute_days", "collection_percent", "collection_least"),
    *("contact_name", "phone", "legal_footer", "credit_note_wording"),
)


_SERIES = column("Invoice series", lambda provider: provider.series)


def _logo(provider: Provider) -> str:
    address = logo_address(provider.logo)
    return address and format_html('<img src="{}" alt="Its logo" width="160">', address)


_LOGO = column("Logo", _logo)


def _percent(rate: TaxRate | InterestRate) -> str:
    return f"{plain_number(rate.percent)}%"


class ProviderForm(RecordForm):
    intro = "Invoices that have been issued keep the details that they went out with."

    class Meta:
        model = Provider
        fields = _DETAILS
        widgets = {
            name: forms.Textarea({"rows": 3})
            for name in ("address", "legal_footer", "credit_note_wording")
        }

    def prepare(self) -> None:
        self.fields["country"].required = True

    def store(self, author: Author) -> None:
        save_provider(self.instance, author=author)


class LogoForm(ActionForm):
    title = "Set the logo"
    intro = "It heads the invoices that are issued from now on."

    image = forms.FileField(required=False, help_text="PNG or JPEG.")
    remove = forms.BooleanField(label="Have no logo", required=False)

    def perform(self, author: Author) -> Done:
        image = self.cleaned_data["image"]
        if bool(image) == self.cleaned_data["remove"]:
            raise Refused("Either choose an image, or tick Have no logo.")
        set_logo(self.record, image, author=author)
        return Done("The logo is set." if image else "It has no logo now.", self.record)


@admin.register(Provider)
class ProviderDesk(HistoryDesk):
    menu = MenuEntry(MenuSection.PARTIES, 20, "Providers", "hub")
    operator_path = None
    list_display = ("name", "code", "currency", "time_zone", "payment_days")
    facts = ("code", "currency", "time_zone", *_DETAILS, _LOGO, _SERIES, "is_demo")
    record_forms = {"edit": ProviderForm, "logo": LogoForm}

    def panels(self, record: Provider) -> Iterable[Panel]:
        yield Panel(
            "Tax rates",
            ["Rate", "From", "Last day"],
            [(link(r, _percent(r)), r.start, r.last_day) for r in record.tax_rates.all()],
            TaxRate,
            add=url_of(TaxRate, "add", provider=record.pk),
        )
        yield Panel(
            "Late interest",
            ["Rate", "From", "Last day"],
            [(link(r, _percent(r)), r.start, r.last_day) for r in record.interest_rates.all()],
            InterestRate,
            empty="No interest is charged.",
            add=url_of(InterestRate, "add", provider=record.pk),
        )


class TaxRateForm(DatedForm):
    intro = "An invoice is taxed at the rate in force on its date."

    class Meta:
        model = TaxRate
        fields = ("percent", "start")

    def store(self, author: Author) -> None:
        save_rate(self.instance, author=author)


class RemoveRate(RemoveForm):
    def remove(self, author: Author) -> Any:
        delete_rate(self.record, author=author)
        return self.record.provider


@admin.register(TaxRate)
class TaxRateDesk(HistoryDesk):
    operator_path = None
    list_display = facts = (column("Rate", _percent), "provider", "start", LAST_DAY)
    add_form = TaxRateForm
    record_forms = {"edit": TaxRateForm, "remove": RemoveRate}


class InterestRateForm(TaxRateForm):
    intro = "A year's interest on what is overdue and undisputed."

    class Meta(TaxRateForm.Meta):
        model = InterestRate  # type: ignore[assignment]


@admin.register(InterestRate)
class InterestRateDesk(TaxRateDesk):
    add_form = InterestRateForm
    record_forms = {"edit": InterestRateForm, "remove": RemoveRate}


class SeriesForm(RecordForm):
    class Meta:
        model = InvoiceSeries
        fields = ("prefix", "first_number")

    def store(self, author: Author) -> None:
        save_series(self.instance, author=author)


@admin.register(InvoiceSeries)
class SeriesDesk(HistoryDesk):
    operator_path = None
    list_display = facts = ("prefix", "first_number", "provider")
    record_forms = {"edit": SeriesForm}
