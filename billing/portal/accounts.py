"""Joining, signing in and out, and changing or resetting one's password."""

import logging
from typing import Any

from axes.utils import reset as lift_lock_out
from django.contrib import messages
from django.contrib.auth import login
from django.contrib.auth import views as auth
from django.contrib.auth.forms import (
    AuthenticationForm,
    PasswordResetForm,
    SetPasswordForm,
    UserCreationForm,
)
from django.contrib.auth.models import User
from django.contrib.auth.tokens import default_token_generator
from django.contrib.messages.views import SuccessMessageMixin
from django.core.cache import cache
from django.db import IntegrityError
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import reverse, reverse_lazy
from django.utils.decorators import method_decorator
from django.utils.http import urlsafe_base64_encode
from django.views.decorators.cache import never_cache
from django.views.generic import FormView
from django.views.generic.base import ContextMixin

from billing.portal.base import PortalView, operator_of, sole_provider
from wholesale.actions.team import accept_invitation, former_member, open_invitation
from wholesale.models import Provider
from wholesale.running.mail import link_to, send_mail
from wholesale.values.problems import Refused

logger = logging.getLogger(__name__)

RESET_PAUSE_SECONDS = 5 * 60


class Framed(ContextMixin):
    """For a page that needs no operator. Those that name a `section` show the menu if they can."""

    request: HttpRequest
    section = ""

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        operator = operator_of(self.request) if self.section else None
        provider = operator.provider if operator else sole_provider()
        frame = {"operator": operator, "provider": provider, "section": self.section}
        return super().get_context_data(**frame | kwargs)


class SignInForm(AuthenticationForm):
    error_messages = {
        **AuthenticationForm.error_messages,
        "invalid_login": "That username and password do not match. Capital letters matter in both.",
    }


class SignIn(Framed, auth.LoginView):
    template_name = "portal/sign_in.html"
    form_class = SignInForm
    next_page = "portal:home"


class SignOut(auth.LogoutView):
    next_page = "portal:sign-in"


class ChangePassword(PortalView, SuccessMessageMixin[Any], auth.PasswordChangeView):
    template_name = "portal/change_password.html"
    section = "password"
    success_url = reverse_lazy("portal:invoices")
    success_message = "Your password has been changed."


class _ReturnForm(SetPasswordForm):
    """For someone who is invited back. It is sent as a newcomer's is, but for the username."""

    def add_prefix(self, field_name: str) -> str:
        return field_name.removeprefix("new_")


@method_decorator(never_cache, name="dispatch")
class Join(FormView[Any]):
    template_name = "portal/join.html"
    form_class = UserCreationForm

    def dispatch(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
        if (invitation := open_invitation(kwargs["secret"])) is None:
            return render(request, self.template_name, {"provider": sole_provider()}, status=404)
        self.invitation, self.returning = invitation, former_member(invitation)
        is_taken = User.objects.filter(username__iexact=invitation.email).exists()
        self.initial = {} if is_taken else {"username": invitation.email}
        self.extra_context = {
            "invitation": invitation,
            "returning": self.returning,
            "provider": invitation.operator.provider,
        }
        return super().dispatch(request, *args, **kwargs)

    def get_form(self, form_class: Any = None) -> Any:
        if self.returning:
            return _ReturnForm(self.returning, **self.get_form_kwargs())
        return super().get_form(form_class)

    def form_valid(self, form: Any) -> HttpResponse:
        try:
            accept_invitation(self.invitation, user := form.save(commit=False))
        except Refused as refusal:
            form.add_error(None, str(refusal))
        except IntegrityError:
            if self.returning:
                form.add_error(None, "You have just joined by another invitation. Sign in.")
            else:
                form.add_error("username", "Someone has just taken that username.")
        if form.errors:
            return self.form_invalid(form)
        login(self.request, user, backend="django.contrib.auth.backends.ModelBackend")
        return redirect("portal:home")


class ResetForm(PasswordResetForm):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["email"].label = "E-mail address"


class ForgotPassword(Framed, FormView[ResetForm]):
    """It answers the same whether or not the address is known. Django's would trust the Host."""

    template_name = "portal/forgot_password.html"
    form_class = ResetForm

    def form_valid(self, form: ResetForm) -> HttpResponse:
        for user in form.get_users(form.cleaned_data["email"]):
            try:
                self.send_link(user)
            except (Refused, OSError) as error:
                logger.error("A password reset cannot be sent: %s", error)
        messages.success(self.request, "If we know that address, a link is on its way to it.")
        return redirect("portal:sign-in")

    def send_link(self, user: Any) -> None:
        member = getattr(user, "portal_user", None)
        if not (member or user.is_staff):
            return
        # Anyone can ask, so this keeps a mailbox from being flooded. A new password ends the wait.
        pause = f"reset:{user.pk}:{user.get_session_auth_hash()}"
        if cache.add(pause, 1, RESET_PAUSE_SECONDS):
            try:
                self._mail_link(user, member.operator.provider if member else sole_provider())
            except (Refused, OSError):
                cache.delete(pause)  # Nothing arrived, so they may ask again at once.
                raise

    def _mail_link(self, user: Any, provider: Provider | None) -> None:
        parts = urlsafe_base64_encode(b"%d" % user.pk), default_token_generator.make_token(user)
        link = link_to(reverse("portal:reset-password", args=parts))
        send_mail(
            provider,
            [user.email],
            subject="Choose a new password",
            template="mail/password_reset.txt",
            context={"username": user.get_username(), "link": link},
        )


class ResetPassword(Framed, auth.PasswordResetConfirmView):
    template_name = "portal/reset_password.html"

    def get_success_url(self) -> str:
        return reverse("portal:sign-in" if hasattr(self.user, "portal_user") else "admin:login")

    def form_valid(self, form: Any) -> HttpResponse:
        lift_lock_out(username=form.user.get_username())
        messages.success(self.request, "Your password has been changed. Sign in with it.")
        return super().form_valid(form)
