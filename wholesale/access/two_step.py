"""Two-step sign-in: after the password, a code from an authenticator app."""

from typing import Any

import django_otp
from django.conf import settings
from django.contrib.auth.views import redirect_to_login
from django.db import transaction
from django.http import HttpRequest, HttpResponseBase
from django.utils.deprecation import MiddlewareMixin
from django_otp.plugins.otp_totp.models import TOTPDevice

from wholesale.models.users import note_event
from wholesale.values.problems import Refused

_WAYS_IN_AND_OUT = {"portal:sign-in", "portal:sign-out", "admin:login", "admin:logout"}


def device_of(user: Any) -> TOTPDevice | None:
    return TOTPDevice.objects.filter(user=user, confirmed=True).first()


def is_required_of(user: Any) -> bool:
    return settings.STAFF_NEED_TOTP and user.is_staff


def device_to_enrol(request: Any) -> TOTPDevice:
    """Its key is shown to this session alone: another may hold nothing but a stolen password."""
    waiting = TOTPDevice.objects.filter(user=request.user, confirmed=False)
    if device := waiting.filter(pk=request.session.get("enrolling")).first():
        return device
    waiting.delete()
    device = TOTPDevice.objects.create(user=request.user, name="App", confirmed=False)
    request.session["enrolling"] = device.pk
    return device


def accept_code(request: HttpRequest, device: TOTPDevice, code: str) -> None:
    """A code works once, and each wrong one doubles the wait before the next is looked at."""
    with transaction.atomic():
        device = TOTPDevice.objects.select_for_update().get(pk=device.pk)
        may_try = device.verify_is_allowed()[0]
        if is_right := device.verify_token("".join(code.split())):
            device.confirmed = True
            device.save()
    # Only now, so that the count of wrong codes is not rolled back.
    if not may_try:
        raise Refused("Too many wrong codes. Wait a little, then try again.")
    if not is_right:
        raise Refused("That code is wrong, or has been used. Try the next one.")
    request.session.cycle_key()
    django_otp.login(request, device)


def turn_off(user: Any) -> None:
    was_on = device_of(user) is not None
    TOTPDevice.objects.filter(user=user).delete()
    if was_on:
        note_event(user, "Two-step sign-in was turned off")


class SecondStepMiddleware(MiddlewareMixin):
    """Guards every view, so that it does not matter which page took the password."""

    def process_view(self, request: Any, *_: Any) -> HttpResponseBase | None:
        if not request.user.is_authenticated:
            return None
        if device := device_of(request.user):
            is_through = (
                request.session.get(django_otp.DEVICE_ID_SESSION_KEY) == device.persistent_id
            )
            step = "portal:code"
        else:
            is_through, step = not is_required_of(request.user), "portal:two-step"
        if is_through or request.resolver_match.view_name in {step, *_WAYS_IN_AND_OUT}:
            return None
        return redirect_to_login(request.get_full_path(), step)
