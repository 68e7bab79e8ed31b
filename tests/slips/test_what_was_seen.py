from datetime import date
from decimal import Decimal

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from billing.invoicing.manual_charges import add_manual_charge
from billing.models import Bill, BillRun, Job
from billing.tasks import carry_out
from orders.models import Order
from tests.billing.api.conftest import client_of
from tests.clerk import Clerk
from wholesale.facts.audit import Author
from wholesale.models import Load

ORDERS = "order,operator,type,service,product,completed\n"
pytestmark = pytest.mark.usefixtures("no_workers")


@pytest.fixture
def run(office):
    """February's draft: 30.00 + 23% = 36.90."""
    return office.bill("2025-02", issue=False, operator="oak")


def draft_again(office):
    """(30.00 + 5,000.00) x 1.23 = 6,186.90"""
    add_manual_charge(
        operator=office.operator("oak"), amount=Decimal(5000), reason="Duct", author=Author()
    )
    office.bill("2025-02", issue=False, operator="oak")


def raise_the_tax(office):
    """30.00 + 25% = 37.50"""
    office.provider.tax_rates.update(percent=25)


def changes_on(response):
    return [list(row) for row in response.context["sending"].changes.rows]


def finish():
    BillRun.objects.update(with_documents=False)
    carry_out(last := BillRun.objects.latest("pk"))
    return last.entries.get()


@pytest.mark.parametrize(("change", "now"), [(draft_again, "6,186.90"), (raise_the_tax, "37.50")])
def test_issue_stops_and_shows_a_total_that_has_changed(office, clerk, run, change, now):
    page = clerk.opens(run, "issue")
    change(office)
    [(_, saw, shown)] = changes_on(page.send())
    assert "36.90" in saw
    assert now in shown
    assert not BillRun.objects.filter(finished_at=None)
    clerk.does(run, "issue")
    finish()
    assert f"{office.invoice('2025-02', 'oak').total:,}" == now


def test_tax_that_changes_while_the_run_waits_stops_it(office, clerk, run):
    clerk.does(run, "issue")
    raise_the_tax(office)
    assert "was 36.90 when it was reviewed, and with today's tax it is 37.50" in finish().message
    assert not office.invoice("2025-02", "oak").is_issued


def test_the_api_issues_only_the_drafts_that_it_names(office, clerk, run):
    api, url = client_of(clerk.user), f"/api/v1/bill-runs/{run.pk}/issue/"
    [entry] = api.get(url.removesuffix("issue/")).json()["entries"]
    assert entry["total"] == "36.90"
    draft_again(office)
    gone = api.post(url, {"drafts": [{"bill": entry["bill"]}]})
    assert "is not one of this run's any more" in gone.text
    newer = Bill.objects.latest("pk").pk
    other = api.post(url, {"drafts": [{"bill": newer, "total": "36.90"}]})
    assert "now comes to 6186.90, not 36.90" in other.text
    unnamed = api.post(url)
    assert "drafted again since this run" in unnamed.json()["warnings"][0]
    assert "6186.90" in unnamed["Warning"]


def test_an_edit_keeps_a_colleagues_change_and_what_was_typed(office, clerk):
    oak = office.operator("oak")
    page = clerk.opens(oak, "edit")
    Clerk().does(oak, "edit", city="Cork")
    stopped = page.send(postcode="T12")
    assert changes_on(stopped) == [["City", "", "Cork"]]
    form = stopped.context["form"]
    assert (form["city"].value(), form["postcode"].value()) == ("Cork", "T12")
    assert office.operator("oak").postcode == ""


def test_a_credit_stops_if_a_colleague_has_credited_meanwhile(office, clerk):
    charge = office.charges().get()
    page = clerk.opens(charge, "credit")
    Clerk().does(charge, "credit", amount="10", reason="Outage")
    assert changes_on(page.send(reason="Outage")) == [["Left to credit", "€30.00", "€20.00"]]


@pytest.mark.parametrize(
    ("meanwhile", "is_stopped"),
    [("P,oak,provide,L2,line,2025-01-20", True), ("Q,oak,provide,L3,line,2025-01-20", False)],
)
def test_confirming_an_upload_does_not_undo_a_newer_change(office, clerk, meanwhile, is_stopped):
    office.load("orders", ORDERS + "P,oak,provide,L2,line,2025-01-10")
    file = SimpleUploadedFile("a.csv", f"{ORDERS}P,oak,provide,L2,line,2025-01-15".encode())
    clerk.does(Load, "add", {"provider": office.provider.pk}, kind="orders", file=file)
    office.load("orders", ORDERS + meanwhile)
    clerk.status_of_post(Job.objects.get(), "confirm")
    said = Job.objects.latest("pk").message
    assert ("changed completed from 2025-01-10 to 2025-01-20" in said) == is_stopped
    assert Order.objects.get(reference="P").completed == date(2025, 1, 20 if is_stopped else 15)


def test_issue_shows_what_all_the_drafts_come_to(office, clerk):
    office.load("orders", ORDERS + "P,ash,provide,L2,fast,2025-02-01")
    page = clerk.opens(office.bill("2025-02", issue=False), "issue")
    label, _, total = page.form.results[0].rows[-1]
    assert label == "All 2 bills"
    assert "€110.70" in total  # (30.00 + 60.00) x 1.23
