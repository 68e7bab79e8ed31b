"""Who works on an operator's account: its managers here, and its own people in the portal."""

from typing import Any, cast

from django import forms
from django.contrib import admin
from django.contrib.auth.models import User

from wholesale.access.roles import ACCOUNT_MANAGER
from wholesale.actions import team
from wholesale.actions.account_managers import assign_account_managers
from wholesale.admin.forms import ActionForm, Done, RecordForm, RemoveForm
from wholesale.admin.history import HistoryDesk
from wholesale.admin.registry import MenuEntry, MenuSection, offer_forms, panel
from wholesale.admin.showing import PROVIDER, Panel
from wholesale.facts.audit import Author
from wholesale.models import Operator, PortalUser


class AssignManagers(ActionForm):
    title = "Assign managers"
    intro = "An account manager sees and bills only the operators assigned to them."
    permission = "assign"

    def prepare(self) -> None:
        assigned = self.record.account_managers.all()
        able = User.objects.filter(is_active=True, is_staff=True, groups__name=ACCOUNT_MANAGER)
        self.fields["account_managers"] = forms.ModelMultipleChoiceField(
            (able | User.objects.filter(pk__in=assigned)).distinct().order_by("username"),
            initial=[user.pk for user in assigned],
            required=False,
            widget=forms.CheckboxSelectMultiple,
            help_text="Staff who have the account manager's role.",
        )

    def perform(self, author: Author) -> Done:
        assign_account_managers(self.record, self.cleaned_data["account_managers"], author=author)
        return Done(f"Saved the account managers of {self.record}.", self.record)


@panel(Operator, order=90, tab="People")
def managers_panel(operator: Operator) -> Panel:
    users = operator.account_managers.order_by("username")
    rows = [(user.get_full_name() or user.username, user.email) for user in users]
    return Panel("Account managers", ["Name", "E-mail"], rows, empty="Nobody is assigned.")


class Invite(ActionForm):
    title = "Invite to the portal"
    button = "Send invitation"
    intro = f"They are sent a link to choose a password. It lasts {team.INVITATION_DAYS} days."
    permission = "wholesale.add_portaluser"
    asks_why = False

    email = forms.EmailField(label="E-mail", max_length=254)
    is_administrator = forms.BooleanField(
        label="Administrator",
        required=False,
        initial=True,
        help_text="Looks after colleagues and API tokens.",
    )

    def perform(self, author: Author) -> Done:
        team.invite(self.record, **self.cleaned_data, author=author)
        return Done(f"Invited {self.cleaned_data['email']}.", self.record)


class WithdrawInvitation(ActionForm):
    title = "Withdraw an invitation"
    button = "Withdraw"
    permission = "wholesale.delete_portaluser"
    asks_why = False

    @classmethod
    def applies_to(cls, record: Operator) -> bool:
        return record.invitations.exists()

    def prepare(self) -> None:
        self.fields["invitation"] = forms.ModelChoiceField(self.record.invitations.all())

    def perform(self, author: Author) -> Done:
        team.withdraw_invitation(invitation := self.cleaned_data["invitation"])
        return Done(f"The link sent to {invitation} no longer works.", self.record)


@panel(Operator, order=110, tab="People")
def invitations_panel(operator: Operator) -> Panel:
    rows = operator.invitations.values_list("email", "is_administrator", "expires_at")
    header = ["E-mail", "Administrator", "Expires"]
    return Panel("Invitations to the portal", header, rows, empty="None is waiting.")


class PortalUserForm(RecordForm):
    intro = "For someone who is already under Users. Invite anyone else from the operator's page."

    class Meta:
        model = PortalUser
        fields = ("user", "is_administrator")

    def prepare(self) -> None:
        free = User.objects.filter(portal_user=None, is_staff=False).order_by("username")
        cast(forms.ModelChoiceField[User], self.fields["user"]).queryset = free

    def store(self, author: Author) -> None:
        author.save(self.instance)


class ChangeRights(ActionForm):
    title = "Change rights"
    intro = "Whoever stops being an administrator loses their API tokens and their invitations."
    permission = "add"

    def prepare(self) -> None:
        field = PortalUser._meta.get_field("is_administrator")
        self.fields[field.name] = cast(
            forms.Field, field.formfield(initial=self.record.is_administrator)
        )

    def perform(self, author: Author) -> Done:
        team.set_administrator(self.record, self.cleaned_data["is_administrator"], author=author)
        return Done(f"Saved {self.record}.", self.record)


class RemovePortalUser(RemoveForm):
    intro = "They lose this operator's account and their API tokens, and can be invited back."

    def remove(self, author: Author) -> Any:
        team.remove_member(self.record, author=author)
        return PortalUser


@admin.register(PortalUser)
class PortalUserDesk(HistoryDesk):
    menu = MenuEntry(MenuSection.ACCESS, 30, "Portal users", "badge")
    operator_path = "operator"
    list_display = facts = ("user", "operator", PROVIDER, "is_administrator")
    list_select_related = ("user", "operator__provider")
    search_fields = ("user__username", "operator__name")
    owner = "operator"
    add_form = PortalUserForm
    record_forms = {"rights": ChangeRights, "remove": RemovePortalUser}


offer_forms(Operator, {"assign": AssignManagers, "invite": Invite, "uninvite": WithdrawInvitation})
