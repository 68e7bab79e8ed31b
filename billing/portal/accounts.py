"""Signing in and out, and changing one's password."""

from typing import Any

from django.contrib.auth import views as auth
from django.contrib.auth.forms import AuthenticationForm
from django.contrib.messages.views import SuccessMessageMixin
from django.urls import reverse_lazy

from billing.portal.base import PortalView, sole_provider


class SignInForm(AuthenticationForm):
    error_messages = {
        **AuthenticationForm.error_messages,
        "invalid_login": "That username and password do not match. Capital letters matter in both.",
    }


class SignIn(auth.LoginView):
    template_name = "portal/sign_in.html"
    form_class = SignInForm
    next_page = "portal:home"

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        return super().get_context_data(provider=sole_provider(), **kwargs)


class SignOut(auth.LogoutView):
    next_page = "portal:sign-in"


class ChangePassword(PortalView, SuccessMessageMixin[Any], auth.PasswordChangeView):
    template_name = "portal/change_password.html"
    section = "password"
    success_url = reverse_lazy("portal:invoices")
    success_message = "Your password has been changed."
