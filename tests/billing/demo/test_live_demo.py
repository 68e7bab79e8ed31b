"""Example Fibre's story, which runs up to the day on which it is told."""

import re
from datetime import date
from decimal import Decimal
from pathlib import Path

import pytest
from django.contrib.staticfiles import finders
from django.test import Client
from pytest_django.asserts import assertContains

from billing.demo import build
from billing.demo.clerk import Clerk
from billing.demo.logins import staff_user
from billing.ledger.scope import stale_drafts
from billing.models import Bill, Dispute, Invoice
from billing.receivables.statements import statements
from billing.reports.commitments import commitments_today
from orders.models import Order
from pricing.rules.kinds import Kind
from tests.office import Office
from wholesale.facts.audit import Author
from wholesale.models import Provider
from wholesale.values.periods import add_months

ITEMS = {
    *("fibre-100", "fibre-1000", "copper", "wireless", "transit", "port", "rack", "dark-fibre"),
    *("business", "access-connection", "access-transfer", "wireless-data", "transit-burst"),
    *("three-free", "half-year", "sign-up", "monthly-minimum", "yearly-minimum", "order-mix"),
    *("late-provide", "late-repair", "missed-appointment"),
}


# The first day of a year; and the last day of the longest two months, with a leap day in its story.
@pytest.mark.parametrize("today", [date(2027, 1, 1), date(2028, 8, 31)], ids=str)
def test_the_story_runs_up_to_today(db, monkeypatch, today):
    monkeypatch.setattr(Provider, "today", lambda provider: today)
    build.tell_story("example-fibre")
    office, month = Office("example-fibre"), today.replace(day=1)
    anytown, standin = office.operator("anytown"), office.operator("standin")

    drafts = Bill.objects.filter(status=Bill.Status.DRAFT)
    assert [draft.month for draft in drafts] == [month] * 3
    assert not stale_drafts(drafts).exists()
    assert not office.holds()
    assert office.faults() == []
    assert office.provider.closed_months.latest("month").month == add_months(month, -3)
    assert not Order.objects.filter(completed__gte=today).exists()
    assert not Invoice.objects.filter(issued_on__gt=today).exists()

    assert set(office.totals(by="item")) >= ITEMS
    assert set(office.totals()) >= {"termination", "clawback"}
    private = {"item": "fibre-1000", "start": month, "amount": Decimal("27.50")}
    assert {charge.invoice.operator for charge in office.charges(**private)} == {anytown}
    assert [one.status for one in commitments_today(standin)] == ["short", "short"]

    owing = {one.operator.code: one for one in statements(office.provider.operators.all())}
    assert owing["anytown"].overdue == Decimal("1250.00")
    assert owing["anytown"].disputed == Dispute.objects.get(status="open").withheld > 0
    assert owing["madeup"].closing > owing["madeup"].overdue == 0
    assert owing["standin"].overdue > 0

    # open eir was there first, but has no bill for this month.
    (client := Client()).force_login(staff_user())
    dashboard = client.get("/admin/")
    assert dashboard.context["view"].provider == office.provider
    assertContains(dashboard, "3 drafts are waiting for review")

    office.load(
        "orders",
        f"order,operator,type,service,product,completed\nNEW,madeup,provide,NEW,copper,{today}",
    )
    # A bill sees its own first day, so on the 1st the order does not wait for the next.
    assert stale_drafts(drafts).exists() == (today == month)
    clerk, following = Clerk(office.provider, Author(staff_user())), add_months(month, 1)
    clerk.bill(month, issue=True, day=today.day)
    clerk.bill(following, issue=False)
    connection = office.charges(service__reference="NEW", kind="connection").get()
    assert (connection.invoice.month, connection.amount) == (
        month if today == month else following,
        40,
    )


def test_every_kind_of_charge_has_a_colour_on_the_dashboard():
    styles = Path(finders.find("admin-desk/desk.css")).read_text()

    assert set(re.findall(r"\.desk-revenue \.is-(\w+) \{ --kind", styles)) == set(Kind)
