"""Every form of the admin and the portal is filled in from its page alone, and sent twice."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from datetime import date
from decimal import Decimal
from threading import Barrier

import lxml.html
import pytest
from django.contrib import admin
from django.contrib.auth.models import User
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection, connections, transaction
from django.test import Client
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from billing.invoicing.manual_charges import add_manual_charge
from billing.jobs import running
from billing.models import ManualCharge
from billing.receivables.disputes import raise_dispute
from billing.receivables.payments import record_payment
from billing.tokens import create_token
from tests.glen import Glen
from wholesale.actions.team import invite
from wholesale.admin.desk import Desk
from wholesale.admin.showing import url_of
from wholesale.facts.audit import Author
from wholesale.models import PortalUser, Provider

BY_TYPE = {"number": "1", "date": "2025-02-01", "month": "2025-02", "email": "new@oak.example"}
BY_NAME = {"month": "2025-02", "day": "2025-02-01", "amount": "1", "country": "IE"}
# These stored two of something, or reported failure after success.
MUST_ACT = [
    *("manualcharge/add/", "/credit/", "entry/add/", "apitoken/add/", "operator/add/"),
    *("billrun/add/", "/issue/", "team/invite/", "team/tokens/", "/charges/", "/remove/"),
]


def furnish(office):
    office.load(
        "services", "service,operator,product,since\nL1,oak,line,2024-01-01\nL3,oak,line,2024-01-01"
    )
    office.load("orders", "order,operator,type,service,product,completed\nP,oak,provide,L2,fast,")
    office.load("prices", "item,from,amount\nline,2026-01-01,31")
    Provider.objects.update(dispute_days=30_000)
    office.bill("2025-01")
    oak, invoice = office.operator("oak"), office.invoice("2025-01", "oak")
    add_manual_charge(operator=oak, amount=Decimal(5), reason="Survey", author=Author())
    signed, day, one = {"author": Author()}, date(2025, 3, 1), Decimal(1)
    office.provider.interest_rates.create(start=date(2025, 1, 1), percent=10)
    record_payment(oak, day=day, amount=one, reference=invoice.number, **signed)
    raise_dispute(invoice, {invoice.charges.latest("pk").pk: one}, reason="No", on=day, **signed)
    office.bill("2025-02", issue=False, operator="oak")
    people = [User.objects.create(username=name, email=f"{name}@oak.example") for name in "ab"]
    for user in people:
        PortalUser.objects.create(user=user, operator=oak, is_administrator=True)
    create_token(user=people[1], name="Orders")
    invite(oak, email="c@oak.example", is_administrator=False, author=Author(people[0]))
    return people[0], invoice


def admin_pages():
    for model, desk in admin.site._registry.items():
        if isinstance(desk, Desk):
            yield from (url_of(model, name) for name in desk.list_forms)
            if desk.add_form:
                owners = desk.owner and model._meta.get_field(desk.owner).related_model
                owner = owners and owners.objects.order_by("pk").last()
                yield url_of(model, "add", **({desk.owner: owner.pk} if owner else {}))
            records = list(model.objects.order_by("-pk")[:4])
            for name, form in desk.record_forms.items():
                yield from [url_of(one, name) for one in records if form.applies_to(one)][:1]


def portal_pages(invoice):
    yield reverse("portal:charge", args=[invoice.number, invoice.charges.earliest("pk").pk])
    colleague = PortalUser.objects.latest("pk")
    yield reverse("portal:remove-member", args=[colleague.pk])
    for name in "team", "two-step", "forgot-password", "password":
        yield reverse(f"portal:{name}")


def forms_on(response, url):
    """Each with its address and with something typed wherever something must be."""
    if response.status_code != 200 or response.streaming:
        return
    for form in lxml.html.fromstring(response.content).forms:
        if form.method == "POST" and not (form.action or "").endswith(("logout/", "sign-out/")):
            data = {}
            for name, value in form.form_values():
                data.setdefault(name, []).append(value.strip())
            for field in form.xpath(".//*[@required or @name='_confirmed']"):
                if not any(data.get(field.name, ())) or field.name == "_confirmed":
                    data[field.name] = [*filter(None, data.get(field.name, ())), typed_in(field)]
            yield form.action or url, data


def typed_in(field):
    if field.tag == "select":
        return next(filter(None, field.value_options), "")
    if field.get("type") in ("checkbox", "radio", "file"):
        return FILE if field.get("type") == "file" else field.get("value", "on")
    return BY_NAME.get(field.name) or BY_TYPE.get(field.get("type"), "typed")


FILE = object()


def post(client, url, data):
    file = SimpleUploadedFile("a.csv", b"operator,name,start\nelm,Elm,2025-01-01")
    return client.post(url, {name: [file if v is FILE else v for v in data[name]] for name in data})


def one_after_the_other(client, url, data):
    first = post(client, url, data)
    with CaptureQueriesContext(connection) as queries:
        second = post(client, url, data)
    if second.has_header("Idempotent-Replayed"):
        assert all("wholesale_submission" in query["sql"] for query in queries), url
    return first, second


def at_the_same_moment(client, url, data):
    start = Barrier(2)

    def send(_):
        twin = Client(enforce_csrf_checks=True)
        twin.cookies.update(client.cookies)
        start.wait()
        try:
            return post(twin, url, data)
        finally:
            connections.close_all()

    with ThreadPoolExecutor(2) as pool:
        return sorted(pool.map(send, "ab"), key=lambda one: one.has_header("Idempotent-Replayed"))


def try_twice(client, url, data, send_twice):
    """Whether it acted. If not, it must have turned both down alike, or only given a file."""
    first, second = send_twice(client, url, data)
    assert first.status_code == second.status_code < 500, url
    if second.has_header("Idempotent-Replayed"):
        assert (first.content, first.get("Location")) == (second.content, second.get("Location"))
        return True
    assert first.status_code != 302, url
    if b'name="_confirmed"' in getattr(first, "content", b"") and "_confirmed" not in data:
        return try_twice(client, *next(forms_on(first, url)), send_twice)
    return False


def walk(office, send_twice, each_form):
    member, invoice = furnish(office)
    staff, acted = User.objects.create_superuser("root"), []
    for user, pages in (member, list(portal_pages(invoice))), (staff, list(admin_pages())):
        client = Client(enforce_csrf_checks=True)
        client.force_login(user)
        for page in pages:
            for url, data in forms_on(client.get(page), page):
                if user == staff:
                    assert data["_seen"] == next(forms_on(client.get(page), page))[1]["_seen"], url
                with each_form():
                    acted += [url] * try_twice(client, url, data, send_twice)
    return acted


class Undone(transaction.Atomic):
    def __init__(self):
        super().__init__(None, savepoint=True, durable=False)

    def __exit__(self, *failure):
        transaction.set_rollback(True)
        super().__exit__(*failure)


@pytest.fixture(autouse=True)
def no_jobs(no_workers, monkeypatch):
    monkeypatch.setattr(running, "send_job", lambda job: None)


def test_every_form_sent_twice_acts_once_and_answers_alike(glen):
    acted = walk(glen.load(), one_after_the_other, Undone)
    assert [form for form in MUST_ACT if not any(form in url for url in acted)] == []


def test_every_form_sent_twice_at_the_same_moment_acts_once(postgresql, empty_db, tmp_path):
    acted = walk(Glen(tmp_path).load(), at_the_same_moment, nullcontext)
    assert len(acted) > len(MUST_ACT)
    assert ManualCharge.objects.filter(reason="typed", credits=None).count() == sum(
        "manualcharge/add/" in url or url.endswith("/charge/") for url in acted
    )
