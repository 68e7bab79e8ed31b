"""Where the journal posts each thing in the provider's own accounts."""

from django import forms
from django.contrib import admin

from billing.models import AccountCode
from billing.receivables.journal import account_codes, purposes_of, set_account_code
from wholesale.admin.forms import ActionForm, Done
from wholesale.admin.history import HistoryDesk
from wholesale.admin.registry import offer_forms
from wholesale.facts.audit import Author
from wholesale.models import Provider


class SetAccountCodes(ActionForm):
    title = "Account codes"
    intro = (
        "Where the journal posts each thing. One that is left empty goes by its own name. Those of"
        " product sets and tax codes are used when an export asks for them. A closed month keeps"
        " the codes that it was closed with."
    )
    permission = "billing.change_accountcode"

    def prepare(self) -> None:
        self.initial = account_codes(self.record)
        self.purposes = purposes_of(self.record)
        for purpose, label in self.purposes.items():
            self.fields[purpose] = forms.CharField(label=label, required=False, max_length=30)

    def perform(self, author: Author) -> Done:
        for purpose in set(self.changed_data) & set(self.purposes):
            set_account_code(self.record, purpose, self.cleaned_data[purpose], author=author)
        return Done("The account codes are saved.", self.record)


@admin.register(AccountCode)
class AccountCodeDesk(HistoryDesk):
    """They are set together, on the provider's page."""

    operator_path = None
    list_display = facts = ("purpose", "code", "provider")
    list_filter = ("provider",)


offer_forms(Provider, {"account-codes": SetAccountCodes})
