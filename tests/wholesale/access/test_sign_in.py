"""Lock-out, two-step sign-in and the content security policy."""

from datetime import timedelta

import pytest
from axes.models import AccessAttempt
from django.contrib.auth.models import User
from django.test import Client
from django.utils import timezone
from django_otp.oath import totp
from django_otp.plugins.otp_totp.models import TOTPDevice
from pytest_django.asserts import assertContains, assertRedirects

from tests.clerk import Clerk
from wholesale.admin.showing import url_of
from wholesale.models import PortalUser

DOORS = ["/admin/login/", "/portal/sign-in/"]
CODE, SET_UP = "/portal/code/", "/portal/two-step/"


@pytest.fixture
def staff(db):
    return User.objects.create_superuser("staff", password="right")


def signed_in(door=DOORS[0]):
    client = Client()
    client.post(door, {"username": "staff", "password": "right"})
    return client


def code_of(device, drift=0):
    return {"code": f"{totp(device.bin_key, drift=drift):06d}"}


def test_signing_in_with_no_page_in_mind_leads_to_the_dashboard(staff, client):
    assert client.post(DOORS[0], {"username": "staff", "password": "right"}).url == "/admin/"


@pytest.mark.parametrize("door", DOORS)
def test_five_wrong_passwords_lock_both_pages_for_a_quarter_of_an_hour(staff, client, door):
    wrong = [client.post(door, {"username": "staff", "password": "wrong"}) for _ in range(5)]
    assert [response.status_code for response in wrong] == [200, 200, 200, 200, 429]
    for other in DOORS:
        right = client.post(other, {"username": " staff", "password": "right"}, REMOTE_ADDR="::1")
        assertContains(right, "Too many attempts", status_code=429)
    assert client.get("/admin/").status_code == 302

    AccessAttempt.objects.update(attempt_time=timezone.now() - timedelta(minutes=16))
    assert signed_in(door).get("/admin/").status_code == 200


@pytest.mark.parametrize("door", DOORS)
def test_whoever_is_enrolled_reaches_nothing_without_a_fresh_code(staff, door):
    device, client = TOTPDevice.objects.create(user=staff), signed_in(door)
    for address in "/admin/", "/admin/password_change/", "/portal/invoices/", SET_UP:
        assertRedirects(client.post(address), f"{CODE}?next={address}")

    assertContains(client.post(CODE, code_of(device, drift=9)), "code is wrong")
    TOTPDevice.objects.update(throttling_failure_count=9)
    assertContains(client.post(CODE, code_of(device)), "Too many wrong codes")
    TOTPDevice.objects.update(throttling_failure_count=0)

    code = code_of(device)
    assertRedirects(client.post(f"{CODE}?next=//elsewhere.example/", code), "/admin/")
    assertContains(signed_in(door).post(CODE, code), "has been used")

    action = {"action": "turn_off_two_step", "_selected_action": staff.pk}
    Clerk().client.post(url_of(User), action)
    assert signed_in(door).get("/admin/").status_code == 200


def test_it_can_be_required_of_staff_alone(staff, office, settings):
    settings.STAFF_NEED_TOTP = True
    client, other = signed_in(), signed_in(DOORS[1])
    seen_by_other = other.get(SET_UP).context["key"]
    assertRedirects(client.get("/admin/"), f"{SET_UP}?next=/admin/")
    assert client.get(SET_UP).context["key"] != seen_by_other
    client.post(CODE, {"code": "000000"})
    assert client.get("/admin/").status_code == 302

    device = TOTPDevice.objects.get()
    assertRedirects(client.post(SET_UP, code_of(device)), "/admin/")
    assertRedirects(other.get("/admin/"), f"{CODE}?next=/admin/")
    client.post(SET_UP, code_of(device, drift=1))
    assertRedirects(client.get("/admin/"), f"{SET_UP}?next=/admin/")

    office.operators("heron", start="2026-01-01")
    user = User.objects.create(username="heron")
    PortalUser.objects.create(user=user, operator=office.operator("heron"))
    client.force_login(user)
    assert client.get("/portal/invoices/").status_code == 200


def test_every_response_has_a_policy_and_none_lets_an_inline_script_run(db, client):
    for address in "/", "/nowhere", "/static/portal/portal.css", "/api/v1/", *DOORS:
        policy = client.get(address)["Content-Security-Policy"]
        sources = dict(part.split(" ", 1) for part in policy.split("; "))
        assert sources["default-src"] == "'none'"
        assert "inline" not in sources["script-src"]
        assert ("unsafe" in policy) == address.startswith(("/admin/", "/api/"))
