"""Setting up an authenticator app, and giving its code. Staff use these pages too."""

from base64 import b32encode
from textwrap import wrap
from typing import Any

import segno
from django import forms
from django.contrib import messages
from django.contrib.auth.mixins import LoginRequiredMixin
from django.contrib.auth.views import RedirectURLMixin
from django.http import HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.decorators import method_decorator
from django.views.decorators.cache import never_cache
from django.views.generic import FormView
from django_otp.plugins.otp_totp.models import TOTPDevice

from billing.portal.accounts import Framed
from wholesale.access import two_step
from wholesale.values.problems import Refused


class CodeForm(forms.Form):
    code = forms.CharField(
        label="Code from your app",
        max_length=10,
        widget=forms.TextInput(
            {"inputmode": "numeric", "autocomplete": "one-time-code", "autofocus": True}
        ),
    )


@method_decorator(never_cache, name="dispatch")
class _AsksForCode(LoginRequiredMixin, RedirectURLMixin, Framed, FormView[CodeForm]):
    request: Any
    form_class = CodeForm

    def get_default_redirect_url(self) -> str:
        return reverse("admin:index" if self.request.user.is_staff else "portal:home")

    def accepts(self, form: CodeForm, device: TOTPDevice) -> bool:
        try:
            two_step.accept_code(self.request, device, form.cleaned_data["code"])
        except Refused as refusal:
            form.add_error("code", str(refusal))
        return not form.errors


class Code(_AsksForCode):
    template_name = "portal/code.html"

    def form_valid(self, form: CodeForm) -> HttpResponse:
        device = two_step.device_of(self.request.user)
        if device and not self.accepts(form, device):
            return self.form_invalid(form)
        return super().form_valid(form)


class TwoStep(_AsksForCode):
    """One code turns it on, and another turns it off."""

    template_name = "portal/two_step.html"
    section = "team"

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        if two_step.device_of(self.request.user) is None:
            device = two_step.device_to_enrol(self.request)
            code = segno.make(device.config_url)
            kwargs["qr"] = code.svg_inline(scale=4, light="#fff", title="QR code of the key")
            kwargs["key"] = " ".join(wrap(b32encode(device.bin_key).decode(), 4))
        is_required = two_step.is_required_of(self.request.user)
        return super().get_context_data(is_required=is_required, **kwargs)

    def form_valid(self, form: CodeForm) -> HttpResponse:
        enrolled = two_step.device_of(self.request.user)
        if not self.accepts(form, enrolled or two_step.device_to_enrol(self.request)):
            return self.form_invalid(form)
        if enrolled:
            two_step.turn_off(self.request.user)
            messages.success(self.request, "Codes from that app are no longer asked for.")
            return redirect("portal:two-step")
        messages.success(self.request, "Two-step sign-in is on.")
        return super().form_valid(form)
