import hashlib
import html
import re
from datetime import timedelta
from decimal import Decimal

import pytest
from django.utils import timezone

from billing.models import Bill, BillRun, Charge, Hold, Invoice, ManualCharge
from billing.tasks import carry_out
from tests.clerk import Clerk
from wholesale.admin.showing import url_of


@pytest.fixture
def clerk(office):
    office.operators("acme", start="2018-07-01")
    office.load("services", "service,operator,product,since\n011,acme,zoom-ip,2017-01-01")
    return Clerk()


def work():
    """What the workers would do."""
    carry_out(BillRun.objects.get(finished_at=None))


def test_a_month_is_drafted_reviewed_and_issued(office, clerk, django_capture_on_commit_callbacks):
    assert "month" in clerk.is_refused(BillRun, "add", month="July")
    with django_capture_on_commit_callbacks() as sent:
        clerk.does(BillRun, "add", month="2018-07")
    run = BillRun.objects.get()
    assert len(sent) == 1
    assert clerk.client.get(url_of(run))["Refresh"]
    assert "under way" in clerk.is_refused(BillRun, "add", month="2018-07")["__all__"]
    work()

    bill = Bill.objects.get()
    assert "€18.45" in clerk.read(run)  # 15.00 and 23% VAT
    assert "to print on the invoice" in clerk.read(bill)
    assert Clerk("view_bill", "change_bill").status_of_post(bill, "issue") == 403

    clerk.does(run, "issue")
    BillRun.objects.update(with_documents=False)
    work()
    invoice = Invoice.objects.issued().get()
    assert (invoice.bill, invoice.issued_on) == (bill, office.provider.today())
    clerk.status_of_post(bill, "discard")
    assert Bill.objects.get().status == "issued"


def test_a_stale_draft_is_not_issued_until_it_is_drafted_again(office, clerk):
    run = office.bill("2018-07", issue=False)
    office.prices("item,from,amount\nzoom-ip,2018-07-01,20")
    for record in Bill.objects.get(), run:
        assert "Draft it again" in clerk.is_refused(record, "issue")["__all__"]
    clerk.does(Bill.objects.get(), "redraft")
    work()
    clerk.does(Bill.objects.get(), "issue")
    assert "working on" in clerk.is_refused(Bill.objects.get(), "discard")["__all__"]
    BillRun.objects.update(with_documents=False)
    work()
    assert Invoice.objects.issued().get().net == 20


def test_a_new_run_offers_the_month_after_the_last_one_issued(office, clerk):
    office.bill("2018-07")
    assert 'value="2018-08"' in clerk.read(BillRun, "add")


def test_a_draft_is_discarded(office, clerk):
    office.bill("2018-07", issue=False)
    clerk.does(Bill.objects.get(), "discard")
    assert not Bill.objects.exists()
    assert not Charge.objects.exists()


def test_a_stalled_run_says_so_and_is_sent_again(clerk, django_capture_on_commit_callbacks):
    clerk.does(BillRun, "add", month="2018-07")
    BillRun.objects.update(progressed_at=timezone.now() - timedelta(hours=1))
    assert "stopped moving" in clerk.read(BillRun.objects.get())
    with django_capture_on_commit_callbacks() as sent:
        clerk.does(BillRun.objects.get(), "resume")
    assert len(sent) == 1


def test_each_summary_line_leads_to_its_own_charges(office, clerk):
    office.bill("2018-07")
    office.prices("item,from,amount\nzoom-ip,2018-07-01,20")
    office.bill("2018-08")
    invoice = office.invoice("2018-08", "acme")
    links = re.findall(r'href="([^"]*kind__exact[^"]*)"', clerk.read(invoice))
    lists = [clerk.client.get(html.unescape(url)).context["cl"].result_list for url in links]
    # August at 20.00, and July corrected from 15.00.
    assert sorted([charge.amount for charge in found] for found in lists) == [[5], [20]]
    assert "20.00 x 31/31 days" in clerk.read(invoice.charges.get(amount=20))
    assert clerk.client.get(url_of(Charge)).url == url_of(Invoice)


def test_a_download_is_the_stored_document_and_needs_permission(office, clerk):
    office.bill("2018-07")
    office.bill("2018-08", issue=False)
    invoice, draft = office.invoice("2018-07", "acme"), office.invoice("2018-08", "acme")
    content = clerk.client.get(url_of(invoice, "csv")).getvalue()
    assert hashlib.sha256(content).hexdigest() == invoice.documents.get().sha256
    assert Clerk("view_order").client.get(url_of(invoice, "pdf")).status_code == 403
    assert clerk.client.get(url_of(draft, "pdf")).status_code == 404

    invoice.documents.get().file.storage.delete(invoice.documents.get().file.name)
    assert "not available" in clerk.client.get(url_of(invoice, "csv"), follow=True).text


def test_a_charge_is_credited_up_to_what_is_left(office, clerk):
    office.bill("2018-07")
    charge = Charge.objects.get()
    assert "at most 15" in clerk.is_refused(charge, "credit", amount=16, reason="Outage")["amount"]
    clerk.does(charge, "credit", amount=4, reason="Outage")
    clerk.does(charge, "credit", reason="The rest")
    assert sorted(ManualCharge.objects.values_list("amount", flat=True)) == [-11, -4]
    assert "Outage" in clerk.read(charge)


def test_a_manual_charge_is_added_and_voided(clerk):
    assert "amount" in clerk.is_refused(ManualCharge, "add", amount=0, reason="Survey")
    unknown = clerk.submit(ManualCharge, "add", amount=1, reason="S", service="9")
    (doubt,) = unknown.context["sending"].doubts
    assert "9" in doubt.text
    assert not ManualCharge.objects.exists()
    clerk.does(
        ManualCharge, "add", amount="12.50", reason="Survey", service="0\N{NO-BREAK SPACE}11"
    )
    clerk.does(ManualCharge.objects.get(amount=Decimal("12.50"), service__reference="011"), "void")
    assert ManualCharge.objects.get().void


def test_exports_stream(office, clerk):
    office.prices("item,from,amount\nzoom-ip,2018-08-01,TBC")
    office.bill("2018-07", "2018-08")

    def download(model, view, **typed):
        response = clerk.submit(model, view, **{"format": "csv"} | typed)
        assert response.streaming
        return response.getvalue()

    assert b"15.00,3.45,18.45" in download(Invoice, "export")
    assert b"15.00 x 31/31 days" in download(Invoice, "export-charges", month="2018-07")
    assert len(download(Invoice, "export-charges", month="2018-06").splitlines()) == 1
    assert b"acme,zoom-ip,011" in download(Hold, "export")
    assert download(Hold, "export", format="xlsx").startswith(b"PK")
    assert Clerk("view_invoice").status_of_post(Invoice, "export-charges", format="csv") == 403
