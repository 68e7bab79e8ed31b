"""Who may sign in: staff to the admin, and operators' people to the portal."""

from typing import Any, cast

from django import forms
from django.contrib import admin
from django.contrib.auth.admin import GroupAdmin, UserAdmin
from django.contrib.auth.models import Group, User
from unfold.admin import ModelAdmin
from unfold.forms import AdminPasswordChangeForm, UserChangeForm, UserCreationForm

from wholesale.admin.desk import HistoryDesk
from wholesale.admin.forms import RecordForm, RemoveForm
from wholesale.admin.showing import PROVIDER
from wholesale.audit import Author
from wholesale.models import PortalUser

admin.site.unregister([User, Group])


@admin.register(User)
class StyledUserAdmin(UserAdmin, ModelAdmin):
    form = UserChangeForm
    add_form = UserCreationForm
    change_password_form = AdminPasswordChangeForm


@admin.register(Group)
class StyledGroupAdmin(GroupAdmin, ModelAdmin):
    pass


class PortalUserForm(RecordForm):
    intro = "Add the person under Users first. They will see this operator's invoices alone."

    class Meta:
        model = PortalUser
        fields = ("user",)

    def prepare(self) -> None:
        free = User.objects.filter(portal_user=None).order_by("username")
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
    list_display = facts = ("user", "operator", PROVIDER)
    list_select_related = ("user", "operator__provider")
    search_fields = ("user__username", "operator__name")
    owner = "operator"
    add_form = PortalUserForm
    record_forms = {"remove": RemovePortalUser}
