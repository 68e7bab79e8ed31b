"""Downloading revenue, and the journal with its options."""

from django import forms

from billing.admin import statements
from billing.models import ClosedMonth, Entry
from billing.receivables.exports import AccountExport
from billing.receivables.journal import JournalOptions
from wholesale.admin.registry import offer_forms

_OPTIONS = {
    "reversing": ("Reversing postings", "Deferred and accrued revenue, at each month's end."),
    "tax_codes": ("Tax codes", "Revenue and tax are split by them."),
    "by_set": ("By product set", ""),
}


class _WithOptions(statements._Report):
    offers: tuple[str, ...]

    def prepare(self) -> None:
        super().prepare()
        for name in self.offers:
            label, hint = _OPTIONS[name]
            self.fields[name] = forms.BooleanField(label=label, help_text=hint, required=False)

    def export(self) -> AccountExport:
        chosen = JournalOptions(**{name: self.cleaned_data[name] for name in self.offers})
        return super().export()._replace(options=chosen)


class _Journal(_WithOptions, statements.Journal):
    offers = JournalOptions._fields


class _Revenue(_WithOptions):
    title, what, offers = "Revenue", "revenue", ("by_set",)
    intro = "Of each month that the days touch. One that is not closed is marked as provisional."


offer_forms(Entry, {"journal": _Journal, "revenue": _Revenue}, on_list=True)
offer_forms(
    ClosedMonth,
    {"journal": _Journal, "tax": statements.TaxSummary, "revenue": _Revenue},
    on_list=True,
)
