"""Users and groups, for superusers."""

from typing import Any

from django.contrib import admin
from django.contrib.auth.admin import GroupAdmin, UserAdmin
from django.contrib.auth.models import Group, User
from django.http import HttpRequest
from django_otp.plugins.otp_totp.models import TOTPDevice
from unfold.admin import ModelAdmin
from unfold.forms import AdminPasswordChangeForm, UserChangeForm, UserCreationForm

from wholesale.access import two_step
from wholesale.admin.registry import MenuEntry, MenuSection

# The library's page for devices would show everyone's keys.
admin.site.unregister([User, Group, TOTPDevice])


class ForSuperusers:
    """Whoever can edit a user or a group can take any right, so no permission is enough."""

    def has_view_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return request.user.is_superuser

    has_add_permission = has_change_permission = has_view_permission
    has_delete_permission = has_module_permission = has_view_permission


@admin.register(User)
class StyledUserAdmin(ForSuperusers, UserAdmin, ModelAdmin):
    menu = MenuEntry(MenuSection.ACCESS, 10, "Users", "person")
    form = UserChangeForm
    add_form = UserCreationForm
    change_password_form = AdminPasswordChangeForm
    actions = ("turn_off_two_step",)

    @admin.action(description="Turn off two-step sign-in")
    def turn_off_two_step(self, request: HttpRequest, users: Any) -> None:
        for user in users:
            two_step.turn_off(user)
            self.log_change(request, user, "Turned off two-step sign-in.")
        self.message_user(
            request, "Their passwords alone now sign them in, until they enrol again."
        )


@admin.register(Group)
class StyledGroupAdmin(ForSuperusers, GroupAdmin, ModelAdmin):
    menu = MenuEntry(MenuSection.ACCESS, 20, "Groups", "group")
