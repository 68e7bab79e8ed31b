"""Who may sign in: staff to the admin, and operators' people to the portal."""

from typing import Any, cast

from django import forms
from django.contrib import admin
from django.contrib.auth.admin import GroupAdmin, UserAdmin
from django.contrib.auth.models import Group, User
from django.http import HttpRequest
from unfold.admin import ModelAdmin
from unfold.forms import AdminPasswordChangeForm, UserChangeForm, UserCreationForm

from wholesale.actions.account_managers import assign_account_managers
from wholesale.admin.desk import HistoryDesk
from wholesale.admin.forms import ActionForm, Done, RecordForm, RemoveForm
from wholesale.admin.operators import OperatorDesk
from wholesale.admin.showing import PROVIDER, Panel
from wholesale.audit import Author
from wholesale.models import Operator, PortalUser
from wholesale.roles import ACCOUNT_MANAGER

admin.site.unregister([User, Group])


class ForSuperusers:
    """Whoever can edit a user or a group can take any right, so no permission is enough."""

    def has_view_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return request.user.is_superuser

    has_add_permission = has_change_permission = has_view_permission
    has_delete_permission = has_module_permission = has_view_permission


@admin.register(User)
class StyledUserAdmin(ForSuperusers, UserAdmin, ModelAdmin):
    form = UserChangeForm
    add_form = UserCreationForm
    change_password_form = AdminPasswordChangeForm


@admin.register(Group)
class StyledGroupAdmin(ForSuperusers, GroupAdmin, ModelAdmin):
    pass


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


def managers_panel(operator: Operator) -> Panel:
    users = operator.account_managers.order_by("username")
    rows = [(user.get_full_name() or user.username, user.email) for user in users]
    return Panel("Account managers", ["Name", "E-mail"], rows, empty="Nobody is assigned.")


OperatorDesk.record_forms = {**OperatorDesk.record_forms, "assign": AssignManagers}
OperatorDesk.later_panels += (managers_panel,)


class PortalUserForm(RecordForm):
    intro = "Add the person under Users first. They will see this operator's invoices alone."

    class Meta:
        model = PortalUser
        fields = ("user",)

    def prepare(self) -> None:
        free = User.objects.filter(portal_user=None, is_staff=False).order_by("username")
        cast(forms.ModelChoiceField[User], self.fields["user"]).queryset = free

    def store(self, author: Author) -> None:
        author.save(self.instance)


class RemovePortalUser(RemoveForm):
    intro = "The user stays, but can no longer see this operator's account."

    def remove(self, author: Author) -> Any:
        author.delete(self.record)
        return PortalUser


@admin.register(PortalUser)
class PortalUserDesk(HistoryDesk):
    operator_path = "operator"
    list_display = facts = ("user", "operator", PROVIDER)
    list_select_related = ("user", "operator__provider")
    search_fields = ("user__username", "operator__name")
    owner = "operator"
    add_form = PortalUserForm
    record_forms = {"remove": RemovePortalUser}
