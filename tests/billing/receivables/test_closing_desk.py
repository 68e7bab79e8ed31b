import html
import re
from datetime import date
from decimal import Decimal

import pytest
from django.core.cache import cache

from billing.admin import closing
from billing.jobs.running import run_job
from billing.models import Bill, ClosedMonth, Entry, Job
from billing.receivables import payments
from billing.reports import closing as report
from tests.accounts import ORDERS, QUARTERLY, SERVICES, close
from tests.clerk import Clerk
from wholesale.access.roles import ACCOUNT_MANAGER, AUDITOR, BILLING
from wholesale.admin.showing import url_of
from wholesale.facts.audit import Author


@pytest.fixture
def office(glen):
    """The first quarter has 90 days. Oak is billed 90.00 for it, and Ash 180.00."""
    cache.clear()
    office = glen.load(QUARTERLY, extra="once,TBC")
    office.load("services", SERVICES + "L1,oak,line,2024-01-01\nL2,ash,fast,2024-01-01")
    office.bill("2025-01")
    return office


def words(page):
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", page)).split())


def test_billing_sees_what_is_outstanding_and_the_tie_and_then_closes(office):
    clerk, glen = Clerk.in_role(BILLING), {"provider": office.provider.pk}
    office.load("orders", ORDERS + "A1,oak,charge,L1,extra,2025-01-10")
    receipt = Entry(provider=office.provider, type="payment", day=date(2025, 1, 15), amount=-50)
    payments.receive(receipt, author=Author())
    office.bill("2025-02", issue=False)

    page = clerk.read(ClosedMonth, "add", **glen)
    counts = re.findall(r"(Drafts|Held charges|Unmatched receipts) \D+(\d+)", words(page))
    assert counts == [("Drafts", "2"), ("Held charges", "1"), ("Unmatched receipts", "1")]
    assert "31 Jan 2025: the journal agrees with aged debt" in words(page)
    assert "All operators €332.10 €332.10 €0.00" in words(page)  # 270.00 and 23%
    for address in re.findall(r'href="(/admin/billing/(?:bill|hold|entry)/\?[^"]+)"', page):
        assert clerk.client.get(html.unescape(address)).context["cl"].result_list
    assert "bills for 2025-02" in clerk.is_refused(ClosedMonth, "add", glen)["__all__"]

    office.bill("2025-02", "2025-04")
    page = clerk.read(ClosedMonth, "add", **glen)
    assert re.findall(r"month=([\d-]+)", page)[-2:] == ["2025-02", "2025-03"]
    clerk.does(ClosedMonth, "add", glen | {"month": "2025-02"})
    february = ClosedMonth.objects.get(month=date(2025, 2, 1))
    assert (february.closed_by, ClosedMonth.objects.count()) == (clerk.user, 2)
    assert "All operators €0.00 €93.00 €0.00 €84.00" in words(clerk.read(february))
    assert "Close March 2025" in clerk.read(ClosedMonth, "add", **glen)
    assert clerk.client.get(url_of(ClosedMonth, "add", **glen, month="soon")).status_code == 404


def test_the_tie_shows_a_journal_that_has_lost_something(office, monkeypatch):
    whole = report.postings
    monkeypatch.setattr(report, "postings", lambda *given: whole(*given)[3:])
    page = words(Clerk().read(ClosedMonth, "add", provider=office.provider.pk))
    assert "does not agree" in page
    assert "Ash Broadband €0.00 €221.40 €221.40" in page


def test_others_may_only_read_and_a_manager_only_of_their_own(office):
    office.bill("2025-02")
    [january] = close(office, "2025-01")
    oak = office.operator("oak")
    payments.record_payment(oak, day=date(2025, 1, 9), amount=Decimal(10), author=Author())
    manager = Clerk.in_role(ACCOUNT_MANAGER, oak)
    assert [c.status_of_post(ClosedMonth, "add") for c in (manager, Clerk.in_role(AUDITOR))] == [
        403,
        403,
    ]
    page = words(manager.read(january))
    assert "Oak Broadband €110.70 -€10.00 €100.70 €0.00" in page
    assert "Ash" not in page
    assert "All operators" not in page
    asked = {"provider": office.provider.pk, "format": "csv"}
    assert "every operator" in manager.is_refused(ClosedMonth, "journal", **asked)["__all__"]
    download = manager.submit(ClosedMonth, "revenue", **asked, by_set=True).getvalue().decode()
    assert "2025-01,oak,90.00,59.00,0.00,31.00,EUR,glen,closed,lines" in download
    assert "ash" not in download
    download = Clerk().submit(Entry, "journal", **asked, reversing=True).getvalue().decode()
    assert "2025-01-31,deferred 2025-01,ash,deferred-revenue" in download


def test_a_large_month_is_closed_by_a_worker(office, monkeypatch):
    monkeypatch.setattr(closing, "_SMALL_CLOSE", 1)
    office.bill("2025-02")
    (clerk := Clerk()).does(ClosedMonth, "add", {"provider": office.provider.pk})
    run_job(Job.objects.get().pk)
    assert "January 2025 is closed" in clerk.read(Job.objects.get())
    assert ClosedMonth.objects.get().closed_by == clerk.user


def test_the_dashboard_shows_earned_beside_billed(office):
    office.bill("2025-02")
    close(office, "2025-01")
    clerk, january = Clerk(), "January 2025 Closed €270.00 €93.00 €177.00 €0.00"
    assert january in words(clerk.client.get("/admin/", {"provider": "glen"}).text)
    assert f"February 2025 Provisional €0.00 €84.00 €93.00 €0.00 {january}" in words(
        clerk.read(Bill, "earned")
    )
    office.load("orders", ORDERS + "A1,oak,charge,L1,visit,2025-02-10")
    office.bill("2025-03")
    for _ in ("read", "remembered"):
        assert "February 2025 Provisional €0.00 €184.00" in words(clerk.read(Bill, "earned"))
    manager = Clerk.in_role(ACCOUNT_MANAGER, office.operator("ash"))
    assert "February 2025 Provisional €0.00 €56.00" in words(manager.read(Bill, "earned"))
