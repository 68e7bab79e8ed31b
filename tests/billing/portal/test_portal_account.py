"""An operator checks its account, from the balance down to one charge."""

import csv
import io
from datetime import date
from decimal import Decimal

import pytest
from django.contrib.auth.models import User
from django.test import Client
from pypdf import PdfReader
from pytest_django.asserts import assertContains, assertNotContains
from python_calamine import CalamineWorkbook

from billing.models import Dispute
from billing.portal import paging
from billing.receivables.disputes import uphold_dispute
from billing.receivables.payments import record_payment
from billing.receivables.printed_statement import statement_pdf
from billing.receivables.reissue import reissue_invoice
from billing.receivables.statements import statements
from orders.models import Order, Service
from wholesale.facts.audit import Author
from wholesale.models import PortalUser, Provider

ME = Author()
JULY = "/portal/invoices/OE-000001/"


def open_account(office):
    """July's invoice is for 2 x 14.00 and 6.44 of VAT, due on the 31st."""
    office.operators("alder", "birch", start="2018-07-01")
    office.load(
        "terms",
        """
        operator,term,value,from
        alder,contract,minimum-term,2018-01-01
        alder,minimum-months,6,2018-01-01
        """,
    )
    office.load(
        "services",
        """
        service,operator,product,since
        011,alder,rapid-ip,2017-01-01
        012,alder,rapid-ip,2018-06-01
        """,
    )
    office.bill("2018-07")


def user_of(office, code):
    user = User.objects.create_user(code, password="a-long-password")
    PortalUser.objects.create(user=user, operator=office.operator(code))
    return user


def signed_in(office, code):
    client = Client()
    client.force_login(user_of(office, code))
    return client


@pytest.fixture
def alder(office, monkeypatch):
    monkeypatch.setattr(Provider, "today", lambda _: date(2018, 8, 10))
    open_account(office)
    return signed_in(office, "alder")


def text_of(pdf):
    return " ".join(" ".join(p.extract_text() for p in PdfReader(io.BytesIO(pdf)).pages).split())


def test_balance_interest_and_statement(office, alder):
    office.bill("2018-08")
    operator = office.operator("alder")
    office.provider.interest_rates.create(start=date(2018, 1, 1), percent=10)
    record_payment(
        operator, day=date(2018, 7, 20), amount=Decimal(10), reference="OE-000001", author=ME
    )

    home = alder.get("/portal/")
    # 2 x 34.44 - 10.00, of which 24.44 is overdue: 24.44 x 10% x 10/365 = 0.067
    for words in ("€58.88", "€24.44", "10 days late", "24.44 x 10% x 10/365", "€0.07"):
        assertContains(home, words)
    assert home.context["not_yet_due"] == Decimal("34.44")
    assertContains(alder.get(JULY), "<b>€24.44</b> is left to pay")

    period = {"first_day": "2018-07-15", "last_day": "2018-07-31"}
    assertContains(alder.get("/portal/statement/", period), "Opening balance")
    pdf, xlsx, text = (
        alder.get(f"/portal/statement.{ending}", period).getvalue()
        for ending in ("pdf", "xlsx", "csv")
    )
    assert "Opening balance 34.44" in text_of(pdf)
    assert "Closing balance 24.44" in text_of(pdf)
    sheet = CalamineWorkbook.from_filelike(io.BytesIO(xlsx)).get_sheet_by_index(0).to_python()
    assert [row[5] for row in sheet] == ["balance", 34.44, 24.44, 24.44]
    rows = csv.DictReader(io.StringIO(text.decode("utf-8-sig")))
    assert [row["balance"] for row in rows] == ["34.44", "24.44"]
    both = statement_pdf(statements([operator, office.operator("birch")]))
    assert len(PdfReader(io.BytesIO(both)).pages) == 2

    for wrong in ("2018-08-01", "0001-01-01", "soon"):
        assert alder.get("/portal/statement.csv", period | {"first_day": wrong}).status_code == 400
    assert alder.get("/portal/statement/", {"first_day": "2030-01-01"}).status_code == 200


def test_every_row_is_reached_once_by_key_or_by_number(office, alder, monkeypatch):
    monkeypatch.setattr(paging, "ROWS_A_PAGE", 1)
    office.load(
        "orders",
        """
        order,operator,type,service,product,completed
        A1,alder,provide,013,rapid-ip,2018-07-10
        A2,alder,charge,,callout,2018-07-11
        A3,alder,charge,,callout,2018-07-12
        """,
    )
    office.bill("2018-08")
    invoice = office.invoice("2018-08", "alder")
    august = f"/portal/invoices/{invoice.number}/"

    def walk(path, **query):
        found, after = [], "nonsense"
        while after:
            page = alder.get(path, {"after": after, **query}).context["page"]
            found, after = found + page.rows, page.after
        return found

    assert sorted(c.pk for c in walk(f"{august}charges/")) == sorted(
        invoice.charges.values_list("pk", flat=True)
    )
    for line in invoice.lines.all():
        assert sum(c.amount for c in walk(f"{august}rows/{line.pk}/")) == line.net
    assert [c.service.reference for c in walk(f"{august}kinds/rental/", q="(01) 2")] == ["012"]
    assert [s.reference for s in walk("/portal/lines/")] == ["011", "012", "013"]
    assert [o.reference for o in walk("/portal/orders/")] == ["A3", "A2", "A1"]
    assert [o.reference for o in walk("/portal/orders/", q="013")] == ["A1"]
    assert walk("/portal/lines/", q="0\x001") == walk("/portal/orders/", status="open") == []
    assert alder.get(f"{august}kinds/nothing/").status_code == 404

    kinds = alder.get(f"{august}changes/").context["kinds"]
    # The new line pays 14.00 x 22/31 = 9.94 for July, and 14.00 for August.
    assert (kinds[0].name, kinds[0].difference) == ("Rentals", Decimal("23.94"))
    assert sum(kind.difference for kind in kinds) == invoice.net - 28
    assert alder.get(f"{JULY}changes/").status_code == 404


def test_after_a_transfer_neither_operator_sees_the_other(office, alder):
    office.load(
        "orders",
        """
        order,operator,type,service,product,completed
        ALDER-1,alder,charge,012,callout,2018-07-05
        BIRCH-1,birch,transfer,012,zoom-ip,2018-07-10
        """,
    )
    office.bill("2018-08")
    birch, line = signed_in(office, "birch"), Service.objects.get(reference="012")

    for client, code, own, others in (
        (alder, "alder", "Rapid", ("birch", "zoom")),
        (birch, "birch", "Zoom", ("alder", "rapid")),
    ):
        invoice = f"/portal/invoices/{office.invoice('2018-08', code).number}"
        paths = [f"/portal/lines/{line.pk}/", "/portal/lines/?q=012", "/portal/orders/?q=012"]
        paths += [f"/portal/orders/{office.operator(code).orders.get().pk}/", f"{invoice}.csv"]
        paths += [f"{invoice}/charges/{c.pk}/" for c in office.charges("2018-08", code)]
        assertContains(client.get(paths[0]), own)
        for path in paths:
            response = client.get(path)
            shown = response.getvalue().decode().lower()
            assert response.status_code == 200
            assert not [word for word in others if word in shown], path

    ending = office.charges(kind="termination").get()
    page = alder.get(f"/portal/invoices/{ending.invoice.number}/charges/{ending.pk}/")
    assertContains(page, "The line moved away, effective 2018-07-10")
    theirs = office.invoice("2018-08", "birch").number
    for path in (
        f"/portal/lines/{Service.objects.get(reference='011').pk}/",
        f"/portal/orders/{Order.objects.get(reference='ALDER-1').pk}/",
        f"/portal/invoices/{theirs}/charges/{ending.pk}/",
        f"/portal/invoices/{theirs}/rows/{ending.invoice.lines.first().pk}/",
    ):
        assert birch.get(path).status_code == 404
    assertContains(birch.get("/portal/lines/?q=011"), "None of your lines")


def test_a_charge_is_disputed_in_part_inside_the_window_and_answered(office, alder):
    first, second = (f"{JULY}charges/{charge.pk}/" for charge in office.charges())
    Provider.objects.update(dispute_days=40)  # 1 July + 40 days is today

    too_much = alder.post(first, {"amount": "14.01", "reason": "Down"})
    assertContains(too_much, "at most 14.00", status_code=400)
    sent = alder.post(first, {"amount": "4", "reason": "<em>Down</em>"}, follow=True)
    for words in ("withhold €4.92", "up to €10.00", "&lt;em&gt;Down"):  # 4.00 + 23%
        assertContains(sent, words)
    assert Dispute.objects.get().history.get().history_user.username == "alder"

    note = uphold_dispute(Dispute.objects.get(), answer="It was", on=date(2018, 8, 10), author=ME)
    for path in (first, "/portal/disputes/"):
        assertContains(alder.get(path), "Upheld on 10 August 2018:</b> It was")
    credit = f"/portal/invoices/{note.number}/"
    assertContains(alder.get(credit), "This credit note credits charges on")
    assertContains(alder.get(f"{credit}corrections/manual/"), "-4.00")
    assertNotContains(signed_in(office, "birch").get("/portal/disputes/"), "Down")

    Provider.objects.update(dispute_days=39)
    assertNotContains(alder.get(second), "Dispute this charge")
    assertContains(alder.post(second, {"reason": "Late"}), "until 9 August 2018", status_code=400)
    assert Dispute.objects.count() == 1


def test_a_reissue_names_what_it_replaces_and_a_belgian_one_its_reference(office, alder):
    Provider.objects.update(country="BE")
    july = office.invoice("2018-07", "alder")
    again = reissue_invoice(july, issued_on=date(2018, 7, 5), reason="New address", author=ME)

    printed = text_of(alder.get(f"/portal/invoices/{again.number}.pdf").getvalue())
    assert "This invoice replaces OE-000001 of 1 July 2018. Reason: New address" in printed
    assert "+++000/0000/00303+++" in printed  # 3, and 3 modulo 97
    assertContains(alder.get("/portal/invoices/OE-000002/"), "This credit note cancels")
    assertContains(alder.get(JULY), "Replaced by")
    assertNotContains(alder.get(JULY), "How to pay")


def test_operator_downloads_an_invoice_and_reaches_an_explanation(live_office, live_server, page):
    open_account(live_office)
    user_of(live_office, "alder")
    page.set_viewport_size({"width": 360, "height": 740})

    def follow(name):
        page.get_by_role("link", name=name).first.press("Enter")

    def arrive(heading):
        page.get_by_role("heading", name=heading).first.wait_for()
        assert page.evaluate("document.documentElement.scrollWidth") <= 360

    page.goto(f"{live_server.url}/portal/")
    page.locator("[name=username]").fill("alder")
    page.locator("[name=password]").fill("a-long-password")
    page.keyboard.press("Enter")
    arrive("Your balance")
    follow("OE-000001")
    arrive("Invoice OE-000001")
    with page.expect_download() as download:
        follow("Download PDF")
    assert "€34.44" in text_of(download.value.path().read_bytes())
    follow("Rentals")
    arrive("Rentals")
    follow("Rapid")
    arrive("How it was worked out")
    assert page.locator(".explanation").inner_text().startswith("14.00 x 31/31 days = 14.00.")
