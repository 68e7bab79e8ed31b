import re
from datetime import timedelta

import pytest
from django.contrib.auth.models import User
from django.core import mail
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client
from django.urls import reverse
from django.utils import timezone
from django_otp.oath import totp
from django_otp.plugins.otp_totp.models import TOTPDevice

from billing.models import ApiToken, ManualCharge
from tests.billing.api.conftest import client_of
from tests.office import Office
from wholesale.actions.team import invite
from wholesale.facts.audit import Author
from wholesale.models import PortalUser, Submission
from wholesale.web import once

SURVEY = {"amount": "5", "reason": "Survey"}
CHARGES = "/api/v1/manual-charges/"


@pytest.fixture
def sheet(office, clerk):
    return lambda: clerk.opens(ManualCharge, "add", {"operator": office.operator("oak").pk})


def test_one_page_stores_one_charge_and_a_fresh_page_another(sheet):
    page = sheet()
    assert page.click(**SURVEY).url == page.click(**SURVEY).url
    assert ManualCharge.objects.count() == 1
    sheet().click(**SURVEY)
    page.click(amount="6", reason="Survey")  # Back, and typed over
    assert ManualCharge.objects.count() == 3


def test_a_program_that_sends_no_pages_token_acts_each_time(sheet):
    page = sheet()
    assert page.send(**SURVEY).url != page.send(**SURVEY).url


def test_a_refused_form_is_judged_afresh(office, sheet):
    page = sheet()
    assert page.click(**SURVEY, service="L2").status_code == 200
    office.load("services", "service,operator,product,since\nL2,oak,line,2024-01-01")
    assert page.click(**SURVEY, service="L2").status_code == 302


def test_a_form_whose_first_sending_died_does_nothing(sheet, monkeypatch):
    page = sheet()
    page.click(**SURVEY)
    Submission.objects.update(answer=None)
    monkeypatch.setattr(once, "PATIENCE_SECONDS", 0)
    assert "already been sent" in page.click(**SURVEY).text
    assert ManualCharge.objects.count() == 1


def test_a_new_token_is_shown_again_to_its_maker_alone(clerk):
    page = clerk.opens(ApiToken, "add")
    first, second = (page.click(name="Books").text for _ in range(2))
    assert first == second
    assert ApiToken.objects.count() == 1
    secret = re.search(r'desk-code">([^<]+)', first)[1]
    assert all(secret.encode() not in bytes(one.answer) for one in Submission.objects.all())
    page.client = Client()
    assert secret not in page.click(name="Books").text


def token_on(client, url):
    return {"csrfmiddlewaretoken": str(client.get(url).context["csrf_token"])}


def test_joining_and_turning_on_two_step_succeed_twice(office, django_capture_on_commit_callbacks):
    with django_capture_on_commit_callbacks(execute=True):
        invite(
            office.operator("oak"), email="a@oak.example", is_administrator=True, author=Author()
        )
    url, client = re.search(r"/portal/join/\S+", mail.outbox[0].body)[0], Client(True)
    form = client.get(url).context["form"]
    data = dict.fromkeys(form.fields, "a-long-phrase-9") | token_on(client, url)
    data |= {"username": "buyer"}
    assert client.post(url, data).url == client.post(url, data).url
    client.force_login(PortalUser.objects.get().user)

    url = reverse("portal:two-step")
    data = token_on(client, url) | {"code": f"{totp(TOTPDevice.objects.get().bin_key):06}"}
    assert client.post(url, data).url == client.post(url, data).url == reverse("portal:home")
    assert TOTPDevice.objects.get().confirmed


@pytest.fixture
def api(clerk):
    return client_of(clerk.user)


def test_the_api_acts_once_for_each_key(office, api):
    body, key = SURVEY | {"operator": office.operator("oak").pk}, {"Idempotency-Key": "k-1"}
    refused = api.post(CHARGES, body | {"amount": "0"}, headers=key)
    first, second = (api.post(CHARGES, body, headers=key) for _ in range(2))
    assert [one.status_code for one in (refused, first, second)] == [400, 201, 201]
    assert first.json() == second.json()
    misused = api.post(CHARGES, body | {"amount": "6"}, headers=key)
    assert misused.status_code == 422
    assert "another request" in misused.json()["errors"][0]["message"]
    assert ManualCharge.objects.count() == 1

    client_of(User.objects.create_superuser("other")).post(CHARGES, body, headers=key)
    api.post(CHARGES, body)
    api.post(CHARGES, body)
    assert ManualCharge.objects.count() == 4
    ApiToken.objects.update(revoked_at=timezone.now())
    assert api.post(CHARGES, body, headers=key).status_code == 401


def test_an_upload_with_a_key_is_known_by_its_bytes(api):
    eir = Office()
    eir.operators("elm", start="2018-06-01")
    eir.load("services", "service,operator,product,since\nV,elm,mb-vlan,2012-01-01")

    def send(number):
        text = f"circuit,time,down_mbps\nV,2018-06-01 00:00,{number}"
        body = {"provider": "open-eir", "file": SimpleUploadedFile("a.csv", text.encode())}
        return api.post("/api/v1/samples/", body, "multipart", headers={"Idempotency-Key": "k"})

    first, second = send(1), send(1)
    assert first.status_code < 300
    assert first.content == second.content
    assert send(2).status_code == 422


def test_answers_are_kept_for_a_day(sheet):
    sheet().click(**SURVEY)
    Submission.objects.update(received_at=timezone.now() - timedelta(hours=25))
    sheet().click(**SURVEY)
    assert Submission.objects.count() == 1
