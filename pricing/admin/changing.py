"""What every form shares that changes a rule or the catalogue: its days, and its price list."""

from typing import cast

from django import forms
from django.contrib.auth.models import User
from django.db.models import Model

from pricing.actions.change_book import draft_change
from pricing.models import BookChange, PriceList
from pricing.signals import correction_drafted
from wholesale.admin.forms import ActionForm, Done
from wholesale.facts.audit import Author
from wholesale.models import Provider
from wholesale.values.periods import DAY

ONWARD, HISTORY = "onward", "history"
GOES_TO_A_LIST = (
    "It goes into a draft price list, and bills nothing until a second person approves."
)


def applies_field() -> forms.ChoiceField:
    return forms.ChoiceField(
        label="It applies",
        required=False,
        initial=ONWARD,
        choices=[(ONWARD, "From this day"), (HISTORY, "To billed history, as a correction")],
        help_text="A correction needs a reason, and shows what it would refund or charge.",
    )


def drafted(price_list: PriceList, user: User, *, corrects_history: bool) -> Done:
    said = f"It is in the draft “{price_list}”, to be proposed and approved."
    if not corrects_history:
        return Done(said, price_list)
    [(_, job)] = correction_drafted.send(PriceList, price_list=price_list, user=user)
    return Done(f"{said} This is what it would refund or charge.", cast(Model, job))


class ChangeForm(ActionForm):
    button = "Put it in the draft"
    intro = GOES_TO_A_LIST

    def ask_when(self, provider: Provider, *, with_last_day: bool = True) -> None:
        self.provider = provider
        self.fields["applies"] = applies_field()
        self.fields["start"] = forms.DateField(
            label="From",
            required=False,
            help_text="Empty for today or, if it corrects history, for all its days.",
        )
        if with_last_day:
            self.fields["last_day"] = forms.DateField(
                required=False, help_text="Empty if it goes on. After it, all is as it was."
            )
        drafts = provider.price_lists.filter(status=PriceList.Status.DRAFT, operator=None)
        self.fields["price_list"] = forms.ModelChoiceField(
            drafts if self.user.has_perm("pricing.change_pricelist") else drafts.none(),
            required=False,
            empty_label="A new draft",
            help_text="Changes in one list are approved together.",
        )

    @property
    def corrects_history(self) -> bool:
        return self.cleaned_data["applies"] == HISTORY

    def draft(self, change: BookChange, author: Author) -> Done:
        """`change` has its action, its part and its definition, and any day to fall back on."""
        given = self.cleaned_data
        change.provider, change.price_list = self.provider, given["price_list"] or change.price_list
        change.corrects_history, change.start = (
            self.corrects_history,
            given["start"] or change.start,
        )
        change.end = given["last_day"] + DAY if given.get("last_day") else None
        # A product or a value that is put right for all its days has no later version to spare.
        is_whole = self.corrects_history and not (change.start or change.part.is_rule)
        change.until_next = change.end is None and not is_whole
        price_list = draft_change(change, author=author)
        return drafted(price_list, self.user, corrects_history=change.corrects_history)
