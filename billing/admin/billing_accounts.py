from django.contrib import admin

from wholesale.actions.billing_accounts import save_billing_account
from wholesale.admin.forms import RecordForm
from wholesale.admin.history import HistoryDesk
from wholesale.admin.registry import panel
from wholesale.admin.showing import PROVIDER, Panel, link, url_of
from wholesale.facts.audit import Author
from wholesale.models import BillingAccount, Operator
from wholesale.values.codes import MAIN_ACCOUNT

_DETAILS = ("code", "buyer_reference", "email")


class BillingAccountForm(RecordForm):
    intro = (
        "A line goes on this account's invoices once an order gives it this code as its account."
    )
    fixed = ("code",)
    conflict = "This operator already has an account with this code."

    class Meta:
        model = BillingAccount
        fields = _DETAILS

    def store(self, author: Author) -> None:
        save_billing_account(self.instance, author=author)


@admin.register(BillingAccount)
class BillingAccountDesk(HistoryDesk):
    operator_path = owner = "operator"
    list_display = facts = ("code", "operator", PROVIDER, *_DETAILS[1:])
    list_select_related = ("operator__provider",)
    list_filter = ("operator",)
    search_fields = ("code", "operator__name", "buyer_reference")
    add_form = BillingAccountForm
    record_forms = {"edit": BillingAccountForm}


@panel(Operator, order=90, tab="Details")
def billing_accounts_panel(operator: Operator) -> Panel:
    own = [
        (link(one), one.buyer_reference or operator.buyer_reference, one.email or operator.email)
        for one in operator.billing_accounts.all()
    ]
    return Panel(
        "Billing accounts",
        ["Account", "Purchase-order reference", "Invoices go to"],
        [(MAIN_ACCOUNT, operator.buyer_reference, operator.email), *own],
        BillingAccount,
        add=url_of(BillingAccount, "add", operator=operator.pk),
    )
