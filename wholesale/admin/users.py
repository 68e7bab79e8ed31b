"""Users and groups, for superusers."""

from typing import Any

from django import forms
from django.contrib import admin, messages
from django.contrib.auth.admin import GroupAdmin, UserAdmin
from django.contrib.auth.models import Group, User
from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django_otp.plugins.otp_totp import admin as _devices  # noqa: F401
from django_otp.plugins.otp_totp.models import TOTPDevice
from unfold.admin import ModelAdmin
from unfold.forms import AdminPasswordChangeForm, UserChangeForm, UserCreationForm
from unfold.widgets import UnfoldAdminTextInputWidget

from wholesale.access import two_step
from wholesale.access.roles import VIEW_ACCESS_HISTORY
from wholesale.actions.users import refuse_own_deactivation, set_active
from wholesale.admin.registry import MenuEntry, MenuSection
from wholesale.admin.showing import audit_url
from wholesale.facts.audit import Author
from wholesale.values.problems import Refused

# The library's page for devices would show everyone's keys. It is imported above, as a middleware
# or a job can come here before Django has looked for it.
admin.site.unregister([User, Group, TOTPDevice])


class ForSuperusers:
    """Whoever can edit a user or a group can take any right, so no permission is enough."""

    audit_permission = VIEW_ACCESS_HISTORY

    def has_view_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return request.user.is_superuser

    has_add_permission = has_change_permission = has_view_permission
    has_delete_permission = has_module_permission = has_view_permission

    def history_view(
        self: Any, request: HttpRequest, object_id: str, extra_context: Any = None
    ) -> HttpResponse:
        """Django's own names the fields that were changed, but not their values."""
        if not self.has_view_permission(request):
            raise PermissionDenied
        return redirect(audit_url(kind=self.opts.label_lower, record=object_id))


class _UserForm(UserChangeForm):
    editor: User

    why = forms.CharField(
        label="Reason",
        required=False,
        max_length=250,
        help_text="Kept in the history.",
        widget=UnfoldAdminTextInputWidget,
    )

    def clean_is_active(self) -> bool:
        is_active = self.cleaned_data["is_active"]
        try:
            refuse_own_deactivation(self.instance, is_active, author=Author(self.editor))
        except Refused as refusal:
            raise forms.ValidationError(refusal.problems[0].cause) from None
        return is_active


@admin.register(User)
class StyledUserAdmin(ForSuperusers, UserAdmin, ModelAdmin):
    menu = MenuEntry(MenuSection.ACCESS, 10, "Users", "person")
    form = _UserForm
    add_form = UserCreationForm
    change_password_form = AdminPasswordChangeForm
    fieldsets = (*(UserAdmin.fieldsets or ()), (None, {"fields": ("why",)}))
    list_display = ("username", "email", "first_name", "last_name", "is_staff", "is_active")
    actions = ("deactivate", "reactivate", "turn_off_two_step")

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False  # Their steps in every history would lose their name.

    def get_form(self, request: Any, obj: Any = None, change: bool = False, **options: Any) -> Any:
        form: Any = super().get_form(request, obj, change=change, **options)
        form.editor = request.user  # The class is made afresh for each request.
        return form

    def save_model(self, request: Any, obj: User, form: Any, change: bool) -> None:
        author = Author(request.user, form.cleaned_data.get("why", ""))
        author.save(obj)
        set_active(obj, obj.is_active, author=author)

    @admin.action(description="Deactivate")
    def deactivate(self, request: Any, users: Any) -> None:
        try:
            with transaction.atomic():
                for user in users:
                    set_active(user, False, author=Author(request.user))
        except Refused as refusal:
            self.message_user(request, refusal.problems[0].cause, messages.ERROR)
        else:
            self.message_user(request, "They can no longer sign in. Histories keep their names.")

    @admin.action(description="Reactivate")
    def reactivate(self, request: Any, users: Any) -> None:
        for user in users:
            set_active(user, True, author=Author(request.user))
        self.message_user(request, "They can sign in again, and their API tokens work again.")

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
