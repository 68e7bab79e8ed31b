"""An administrator's page: colleagues, invitations and API tokens."""

from typing import Any

from django import forms
from django.contrib import messages
from django.contrib.auth.models import User
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.views import View

from billing.models import ApiToken
from billing.portal.base import PortalView
from billing.tokens import create_token, revoke_token
from wholesale.actions import team
from wholesale.facts.audit import Author
from wholesale.values.problems import Refused


class InviteForm(forms.Form):
    email = forms.EmailField(label="E-mail address", max_length=254)
    is_administrator = forms.BooleanField(label="Make them an administrator", required=False)


class TokenForm(forms.Form):
    name = forms.CharField(label="What it is for", max_length=100)


class _AdministratorsOnly(View):
    """Comes after PortalView, which has by then found the user and their operator."""

    def dispatch(self, request: Any, *args: Any, **kwargs: Any) -> HttpResponseBase:
        self.user: User = request.user
        self.author = Author(request.user)
        if not (self.user.portal_user.is_administrator or self.is_open_to_all()):
            return render(request, "403.html", status=403)
        return super().dispatch(request, *args, **kwargs)

    def is_open_to_all(self) -> bool:
        return False


class TeamView(PortalView, _AdministratorsOnly):
    section = "team"

    def tokens(self) -> QuerySet[ApiToken]:
        """Anyone can see and revoke a token that acts in their own name."""
        tokens = ApiToken.objects.live().filter(portal_user__operator=self.operator)
        return tokens if self.user.portal_user.is_administrator else tokens.filter(user=self.user)

    def page(self, **shown: Any) -> HttpResponse:
        members = self.operator.portal_users.select_related("user").order_by("user__username")
        context = self.get_context_data(
            members=members.filter(user__is_active=True),
            is_administrator=self.user.portal_user.is_administrator,
            invitations=self.operator.invitations.all(),
            tokens=self.tokens().select_related("user").order_by("-pk"),
            invite_form=InviteForm(),
            token_form=TokenForm(),
            now=timezone.now(),
        )
        return render(self.request, "portal/team.html", context | shown)

    def done(self, message: str) -> HttpResponse:
        messages.success(self.request, message)
        return redirect("portal:team")


class Team(TeamView):
    def is_open_to_all(self) -> bool:
        return True

    def get(self, request: HttpRequest) -> HttpResponse:
        return self.page()


class Invite(TeamView):
    def post(self, request: HttpRequest) -> HttpResponse:
        if (form := InviteForm(request.POST)).is_valid():
            try:
                team.invite(self.operator, **form.cleaned_data, author=self.author)
                return self.done(f"An invitation is on its way to {form.cleaned_data['email']}.")
            except Refused as refusal:
                form.add_error("email", refusal.problems[0].cause)
        return self.page(invite_form=form)


class Withdraw(TeamView):
    def post(self, request: HttpRequest, invitation: int) -> HttpResponse:
        found = get_object_or_404(self.operator.invitations, pk=invitation)
        team.withdraw_invitation(found)
        return self.done(f"The link sent to {found} no longer works.")


class Remove(TeamView):
    def get(self, request: HttpRequest, member: int) -> HttpResponse:
        found = get_object_or_404(self.operator.portal_users, pk=member)
        context = self.get_context_data(
            member=found,
            tokens=self.tokens().filter(portal_user=found),
            invitations=self.operator.invitations.filter(invited_by=found.user),
        )
        return render(request, "portal/remove_member.html", context)

    def post(self, request: HttpRequest, member: int) -> HttpResponse:
        found = get_object_or_404(self.operator.portal_users, pk=member)
        try:
            team.remove_member(found, author=self.author)
        except Refused as refusal:
            messages.error(request, str(refusal))
            return redirect("portal:team")
        return self.done(f"Removed {found.user}, with their tokens and invitations.")


class CreateToken(TeamView):
    def post(self, request: HttpRequest) -> HttpResponse:
        if (form := TokenForm(request.POST)).is_valid():
            try:
                token, secret = create_token(user=self.user, name=form.cleaned_data["name"])
                # Not by a message and a redirect, which would leave the secret in a cookie.
                return self.page(made=token, secret=secret)
            except Refused as refusal:
                form.add_error("name", str(refusal))
        return self.page(token_form=form)


class RevokeToken(TeamView):
    def is_open_to_all(self) -> bool:
        return self.tokens().filter(pk=self.kwargs["token"]).exists()

    def post(self, request: HttpRequest, token: int) -> HttpResponse:
        found = get_object_or_404(self.tokens(), pk=token)
        revoke_token(token=found, author=self.author)
        return self.done(f"Revoked “{found}”.")
