import hashlib

import pytest
from django.contrib.auth.models import User
from django.core.files.storage import default_storage
from django.template.loader import render_to_string
from django.test import Client
from pytest_django.asserts import assertContains, assertNotContains, assertRedirects

from billing.invoicing.store_documents import store_document
from billing.models import Document
from billing.portal import invoices
from wholesale.models import PortalUser

SIGN_IN, LIST, PASSWORD = "/portal/sign-in/", "/portal/invoices/", "/portal/password/"
ENDINGS = ["/", ".pdf", ".csv"]


@pytest.fixture
def billed(office):
    """January is issued to two operators. Heron pays 15.00 a month, and Otter 30.00."""
    office.operators("heron", "otter", start="2026-01-01")
    office.load(
        "services",
        """
        service,operator,product,since
        H1,heron,zoom-ip,2020-01-01
        O1,otter,zoom-ip,2020-01-01
        O2,otter,zoom-ip,2020-01-01
        """,
    )
    office.bill("2026-01")
    user = User.objects.create_user("accounts", password="first-password")
    PortalUser.objects.create(user=user, operator=office.operator("heron"))
    return office


@pytest.fixture
def heron(billed):
    client = Client()
    client.force_login(User.objects.get(username="accounts"))
    return client


@pytest.fixture
def own(billed):
    return billed.invoice("2026-01", "heron")


def test_operator_signs_in_sees_its_invoices_and_signs_out(own, client):
    assertContains(client.get("/", follow=True), "invoices from open eir")
    wrong = client.post(SIGN_IN, {"username": "accounts", "password": "guess"})
    assertContains(wrong, "do not match")

    right = {"username": "accounts", "password": "first-password"}
    assertContains(client.post(SIGN_IN, right, follow=True), own.number)

    assertRedirects(client.post("/portal/sign-out/"), SIGN_IN)
    assertRedirects(client.get(LIST), f"{SIGN_IN}?next={LIST}")


def test_stranger_is_sent_to_sign_in_from_every_page(own, client):
    for path in (LIST, PASSWORD, *(f"{LIST}{own.number}{ending}" for ending in ENDINGS)):
        assertRedirects(client.get(path), f"{SIGN_IN}?next={path}")


def test_list_has_only_the_operators_own_issued_invoices(billed, heron, own):
    billed.bill("2026-02", issue=False)

    response = heron.get(LIST)

    assert list(response.context["page"]) == [own]
    assertContains(response, "€18.45")  # 15.00 + 23%
    assertNotContains(response, "Otter")
    assert "no-store" in response["Cache-Control"]


def test_another_operators_invoice_and_a_draft_are_not_found(billed, heron):
    billed.bill("2026-02", issue=False)
    other, draft = billed.invoice("2026-01", "otter"), billed.invoice("2026-02", "heron")

    for name in (other.number, other.pk, draft.pk, draft.number, "OE-000003"):
        for ending in ENDINGS:
            assertContains(heron.get(f"{LIST}{name}{ending}"), "Page not found", status_code=404)
    assert not Document.objects.exists()


def test_invoice_page_shows_the_summary_and_the_tax(billed, heron, own):
    page = heron.get(f"{LIST}{own.number}/")
    for words in ("Rentals", "Bitstream Zoom IP", "VAT at 23%", "€3.45", "31 January 2026"):
        assertContains(page, words)

    billed.bill("2026-02")
    billed.load("orders", "order,operator,type,service,completed\nC1,heron,cease,H1,2026-01-01")
    billed.bill("2026-03")
    credit_note = billed.invoice("2026-03", "heron")

    # Wholly credited, it is due on no day.
    assertNotContains(heron.get(f"{LIST}{own.number}/"), "31 January 2026")
    page = heron.get(f"{LIST}{credit_note.number}/")
    assertContains(page, f"Credit note {credit_note.number}")
    assertContains(page, f'corrects <a href="{LIST}{own.number}/">')


@pytest.mark.parametrize(("format_", "type_"), [("pdf", "application/pdf"), ("csv", "text/csv")])
def test_download_is_the_stored_document(heron, own, format_, type_):
    response = heron.get(f"{LIST}{own.number}.{format_}")

    assert response["Content-Type"].startswith(type_)
    assert response["Content-Disposition"] == f'attachment; filename="{own.number}.{format_}"'
    assert hashlib.sha256(response.getvalue()).hexdigest() == own.documents.get().sha256


def test_unknown_format_is_not_found_in_the_providers_name(heron, own):
    assertContains(heron.get(f"{LIST}{own.number}.doc"), "open eir", status_code=404)


def test_lost_file_gets_an_apology_and_is_logged(heron, own, caplog):
    default_storage.delete(store_document(own, "csv").file.name)

    assertContains(heron.get(f"{LIST}{own.number}.csv"), "not available", status_code=503)
    assert f"{own.number}.csv cannot be served" in caplog.text


def test_names_stay_text(billed, heron):
    operator = billed.operator("heron")
    operator.name = operator.address = operator.buyer_reference = "<em>Heron</em>"
    operator.save()
    billed.bill("2026-02")

    for path in (LIST, f"{LIST}{billed.invoice('2026-02', 'heron').number}/"):
        page = heron.get(path)
        assertContains(page, "&lt;em&gt;Heron&lt;/em&gt;")
        assertNotContains(page, "<em>")


def test_list_is_paged_newest_first(billed, heron, monkeypatch, django_assert_num_queries):
    monkeypatch.setattr(invoices, "INVOICES_A_PAGE", 2)
    billed.bill("2026-02", "2026-03")

    def months(page):
        # Six for the session, user, device, operator, count and page, and six to read the account.
        with django_assert_num_queries(12):
            return [row.month.month for row in heron.get(LIST, {"page": page}).context["page"]]

    assert (months(1), months(2), months("nonsense")) == ([3, 2], [1], [3, 2])


def test_password_is_changed_only_by_someone_who_knows_it(heron):
    new = {"new_password1": "a-second-password", "new_password2": "a-second-password"}

    assertContains(heron.post(PASSWORD, {"old_password": "guess", **new}), "entered incorrectly")
    done = heron.post(PASSWORD, {"old_password": "first-password", **new}, follow=True)

    assertContains(done, "Your password has been changed.")
    assert User.objects.get(username="accounts").check_password("a-second-password")


def test_staff_with_no_operator_are_pointed_to_the_back_office(own, admin_client):
    for path in (LIST, f"{LIST}{own.number}.csv"):
        assertContains(admin_client.get(path), "Open the back office", status_code=403)


def test_expired_form_is_explained(db):
    response = Client(enforce_csrf_checks=True).post(SIGN_IN)

    assertContains(response, "That form has expired", status_code=403)


@pytest.mark.parametrize("status", [400, 403, 404, 500])
def test_error_pages_need_no_request_and_no_database(status):
    assert "Go to the portal" in render_to_string(f"{status}.html")
