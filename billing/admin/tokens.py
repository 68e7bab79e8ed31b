"""Staff make and revoke their own API tokens. A superuser sees, and can revoke, everyone's."""

from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest

from billing.models import ApiToken
from billing.tokens import create_token, revoke_token
from wholesale.access.roles import VIEW_ACCESS_HISTORY
from wholesale.admin.desk import Desk
from wholesale.admin.forms import ActionForm, Done
from wholesale.admin.registry import MenuEntry, MenuSection
from wholesale.admin.showing import Panel, column, preformatted
from wholesale.facts.audit import Author


class CreateToken(ActionForm):
    button = "Create token"
    intro = "A program that holds the token can do in the API whatever your roles allow."
    permission = "view"
    asks_why = False

    name = forms.CharField(label="What it is for", max_length=100)

    def perform(self, author: Author) -> None:
        token, secret = create_token(user=self.user, name=self.cleaned_data["name"])
        title = f"Copy “{token}” now: it cannot be shown again"
        self.results = [Panel(title, [], [[preformatted(secret)]])]


class RevokeToken(ActionForm):
    title = button = "Revoke"
    intro = "Whatever uses this token stops working at once."
    tone = "danger"
    permission = "view"
    asks_why = False

    @classmethod
    def applies_to(cls, record: ApiToken) -> bool:
        return record.revoked_at is None

    def perform(self, author: Author) -> Done:
        revoke_token(token=self.record, author=author)
        return Done(f"Revoked {self.record}.", ApiToken)


@admin.register(ApiToken)
class TokenDesk(Desk):
    menu = MenuEntry(MenuSection.ACCESS, 40, "API tokens", "key")
    operator_path = "portal_user__operator"
    audit_permission = VIEW_ACCESS_HISTORY
    list_display = facts = (
        "name",
        "prefix",
        column("User", lambda token: token.user.get_username()),
        column("Created", lambda token: token.created_at, "id"),
        column("Last used", lambda token: token.last_used_at),
        column("Revoked", lambda token: token.revoked_at),
    )
    list_select_related = ("user",)
    search_fields = ("name", "prefix", "user__username")
    owner = ""
    add_form = CreateToken
    record_forms = {"revoke": RevokeToken}

    def get_queryset(self, request: Any) -> QuerySet[ApiToken]:
        tokens = ApiToken.objects.all()
        return tokens if request.user.is_superuser else tokens.filter(user=request.user)

    def has_add_permission(self, request: HttpRequest) -> bool:
        """A token adds nothing to its user's rights, so whoever may see the list may make one."""
        return self.has_view_permission(request)
