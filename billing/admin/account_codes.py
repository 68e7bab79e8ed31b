"""Where the journal posts each thing in the provider's own accounts."""

from django import forms
from django.contrib import admin

from billing.models import AccountCode
from billing.receivables.journal import PURPOSES, set_account_code
from wholesale.admin.forms import ActionForm, Done
from wholesale.admin.history import HistoryDesk
from wholesale.admin.registry import offer_forms
from wholesale.facts.audit import Author
from wholesale.models import Provider


class SetAccountCodes(ActionForm):
    title = "Account codes"
    intro = "Where the journal posts each thing. One that is left empty goes by its own name."
    permission = "billing.change_accountcode"

    def prepare(self) -> None:
        self.initial = dict(self.record.account_codes.values_list("purpose", "code"))
        for purpose in PURPOSES:
            label = purpose.replace("-", " ").capitalize()
            self.fields[purpose] = forms.CharField(label=label, required=False, max_length=30)

    def perform(self, author: Author) -> Done:
        for purpose in set(self.changed_data) & set(PURPOSES):
            set_account_code(self.record, purpose, self.cleaned_data[purpose], author=author)
        return Done("The account codes are saved.", self.record)


@admin.register(AccountCode)
class AccountCodeDesk(HistoryDesk):
    """They are set together, on the provider's page."""

    operator_path = None
    list_display = facts = ("purpose", "code", "provider")
    list_filter = ("provider",)


offer_forms(Provider, {"account-codes": SetAccountCodes})
