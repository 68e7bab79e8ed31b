from django import forms
from django.contrib import admin

from wholesale.actions.operators import save_operator
from wholesale.admin.forms import RecordForm
from wholesale.admin.history import HistoryDesk
from wholesale.admin.providers import PARTY
from wholesale.admin.registry import MenuEntry, MenuSection, panel
from wholesale.admin.showing import Panel, link, url_of
from wholesale.facts.audit import Author
from wholesale.models import Operator, PortalUser

_DETAILS = ("name", "code", "start", "buyer_reference", *PARTY)


class OperatorForm(RecordForm):
    fixed = ("code",)
    conflict = "Another operator has this code."

    class Meta:
        model = Operator
        fields = _DETAILS
        widgets = {"address": forms.Textarea({"rows": 3})}

    def store(self, author: Author) -> None:
        save_operator(self.instance, author=author)


@admin.register(Operator)
class OperatorDesk(HistoryDesk):
    menu = MenuEntry(MenuSection.PARTIES, 10, "Operators", "storefront")
    operator_path = "pk"
    list_display = ("name", "code", "provider", "start", "city", "vat_number")
    list_filter = ("provider",)
    search_fields = ("name", "code")
    facts = ("provider", *_DETAILS)
    facts_tab = "Details"
    add_form = OperatorForm
    record_forms = {"edit": OperatorForm}


@panel(Operator, order=100, tab="People")
def portal_users_panel(operator: Operator) -> Panel:
    users = operator.portal_users.select_related("user")
    return Panel(
        "Portal users",
        ["User", "E-mail", "Active"],
        [(link(one, one.user), one.user.email, one.user.is_active) for one in users],
        PortalUser,
        empty="Nobody can sign in for this operator yet.",
        add=url_of(PortalUser, "add", operator=operator.pk),
    )
