"""Trying a price list on the operators' bills before it is approved."""

from django import forms

from billing.jobs.what_if import WhatIfArguments, try_price_list
from pricing.models import PriceList
from wholesale.admin.forms import ActionForm, Done
from wholesale.admin.registry import offer_forms
from wholesale.facts.audit import Author
from wholesale.values.periods import add_months
from wholesale.web.form_fields import MonthField

MOST_MONTHS_AHEAD = 24


class WhatIf(ActionForm):
    title = "What if"
    button = "Work it out"
    permission = "view"
    asks_why = False
    intro = (
        "Each operator's next bill is rated with this list and without it, from the orders and"
        " usage loaded so far. Nothing is stored."
    )

    through = MonthField(
        label="Look ahead to",
        required=False,
        help_text="Empty for the next bill alone. A later month adds up the bills until then.",
    )

    @classmethod
    def applies_to(cls, record: PriceList) -> bool:
        return record.status != PriceList.Status.FINAL

    def prepare(self) -> None:
        if operator := self.record.operator:
            self.intro = self.intro.replace(
                "Each operator's next bill", f"The next bill of {operator}"
            )

    def clean_through(self) -> str:
        month = self.cleaned_data["through"]
        if month and month > add_months(self.record.provider.today(), MOST_MONTHS_AHEAD):
            raise forms.ValidationError(f"Look at most {MOST_MONTHS_AHEAD} months ahead.")
        return f"{month:%Y-%m}" if month else ""

    def perform(self, author: Author) -> Done:
        arguments = WhatIfArguments(price_list=self.record.pk, through=self.cleaned_data["through"])
        job = try_price_list.start(f"What if: {self.record}", user=self.user, arguments=arguments)
        return Done("The what-if has been started.", job)


offer_forms(PriceList, {"what-if": WhatIf})
