"""Moving all of an operator's lines, from its page."""

from datetime import date

import pytest

from billing.ledger.scope import Scope
from billing.mechanisms.account import Account
from billing.models import Job
from billing.receivables.statements import statements
from orders.models import ClosedAccount, Order
from tests.clerk import Clerk
from tests.glen import RENTAL
from tests.office import Office
from tests.shorthand import orders, services, terms
from wholesale.access.roles import ACCOUNT_MANAGER
from wholesale.admin.showing import url_of
from wholesale.models import BillingAccount

RULES = f"""{RENTAL}
[[minimum_period]]
name = "A year"
months = 12
"""


@pytest.fixture
def office(glen):
    """Oak has been invoiced 3 x 30.00 for January, and 20.70 of tax."""
    office = glen.load(RULES)
    office.load("services", services(*(f"oak line 2024-07-01 service={n}" for n in "ABC")))
    office.bill("2025-01")
    return office


def preview(clerk, office, **typed):
    typed = {"target": office.operator("ash").pk, "day": "2025-01-22"} | typed
    clerk.does(office.operator("oak"), "move-lines", **typed)
    return Job.objects.first()


def confirm(clerk, job):
    clerk.client.post(url_of(job, "confirm"))
    return Job.objects.get(follows=job)


def balances(office):
    return {
        one.operator.code: str(one.closing) for one in statements(office.provider.operators.all())
    }


def test_lines_orders_and_the_balance_move_and_the_account_closes(office):
    clerk, oak = Clerk(), office.operator("oak")
    office.load("terms", terms("oak clawback waive 2020-01-01"))
    file = orders(
        "oak renumber - 2025-01-10 service=A new_service=A2",
        "oak renumber - 2025-01-25 service=A2 new_service=A3",
        "oak cease - 2025-02-01 service=B",
        "oak regrade fast - service=C",
    )
    office.load("orders", file)
    job = preview(clerk, office, with_balance="on", closes="on")
    assert job.tables[0]["rows"] == [
        ["Lines", 3],
        ["Open and later orders", 3],
        ["Balance", "€110.70"],
        ["The account of Oak Broadband", "Closes"],
    ]
    assert job.tables[-1]["rows"] == [["Line", 3]]
    assert "Clawback is waive for Oak Broadband, but recover" in clerk.read(job)
    assert (Order.objects.count(), balances(office)["oak"]) == (4, "110.70")

    assert confirm(clerk, job).status == confirm(clerk, job).status == "done"
    assert (oak.orders.count(), Order.objects.filter(type="novate").count()) == (1, 3)
    assert balances(office) == {"ash": "110.70", "oak": "0.00"}
    office.bill("2025-02")
    assert office.totals("2025-02", "oak") == {"rental": "-29.04"}  # 3 x (30.00 x 21/31 - 30.00)
    # 3 x 30.00 x 10/31, and two for February. B leaves February to June of its year.
    assert office.totals("2025-02", "ash") == {"rental": "89.04", "termination": "150.00"}
    assert office.faults() == []

    dashboard = clerk.client.get("/admin/", {"provider": "glen"}).text
    assert "Oak Broadband is closed, and has a balance" in dashboard
    clerk.does(oak, "move-balance")
    assert balances(office)["oak"] == "0.00"


def test_the_preview_tells_of_a_split_month_of_usage_and_of_an_account_s_details(db):
    office, clerk = Office(), Clerk()
    office.operators("oak", "ash", start="2025-01-01")
    office.load("services", services("oak mb-vlan 2024-07-01 service=V account=core"))
    office.load("traffic", "circuit,time,down_mbps\nV,2025-01-05 10:00,1")
    clerk.does(BillingAccount.objects.get(), "edit", buyer_reference="PO-7")
    page = clerk.read(preview(clerk, office))
    assert "usage for January" in page and "billing account core stay with Oak" in page
    assert "usage for" not in clerk.read(preview(clerk, office, day="2025-02-01"))


def test_confirming_stops_if_a_line_has_changed_its_product(office):
    clerk = Clerk()
    job = preview(clerk, office)
    office.load("orders", orders("oak regrade fast 2025-01-05 service=A"))
    assert "Fast: none in the preview, and now 1." in confirm(clerk, job).message


def test_a_closed_account_takes_no_line_until_it_is_reopened(office):
    clerk = Clerk()
    confirm(clerk, preview(clerk, office, closes="on"))
    novation = Order.objects.first()
    assert "This account is closed" in clerk.read(office.operator("oak"))
    assert "closed from" in office.refusal("orders", orders("oak provide line - service=N"))
    assert "is closed" in office.refusal("services", services("oak line 2020-01-01 service=N"))
    assert "Reopen that first" in clerk.is_refused(novation, "void")["__all__"]
    clerk.does(office.operator("oak"), "reopen")
    clerk.does(novation, "void")


def test_a_closed_account_is_rated_for_no_later_month(office):
    clerk = Clerk()
    confirm(clerk, preview(clerk, office, closes="on", day="2025-02-10"))
    scope = Scope(operator=office.operator("oak"), cutoff=date(2025, 5, 1), previous=None)
    rating = Account(scope).monthly("fee", lambda month: [month.start.month], in_advance=True)
    assert list(rating.rated) == [1, 2]


def test_confirming_stops_at_what_the_preview_did_not_show(office):
    clerk = Clerk()
    job = preview(clerk, office, closes="on")
    office.load("orders", orders("oak provide line 2025-01-05 service=D"))
    assert "Lines: 3 in the preview, and now 4." in confirm(clerk, job).message
    assert (Order.objects.count(), ClosedAccount.objects.count()) == (1, 0)


def test_a_line_that_cannot_move_is_named_and_none_does(office):
    office.load("orders", orders("ash transfer - 2025-01-28 service=B order=T"))
    job = preview(Clerk(), office)
    assert (job.status, "order T impossible" in job.message) == ("refused", True)


def test_a_manager_needs_both_operators_and_cannot_move_money(office):
    oak, ash = office.operator("oak"), office.operator("ash")
    typed = {"target": ash.pk, "day": date(2025, 1, 22)}
    assert "target" in Clerk.in_role(ACCOUNT_MANAGER, oak).is_refused(oak, "move-lines", **typed)
    manager = Clerk.in_role(ACCOUNT_MANAGER, oak, ash)
    job = preview(manager, office, with_balance="on")
    assert ["Balance", "Stays"] in job.tables[0]["rows"]
    ash.account_managers.clear()
    assert confirm(manager, job).status == "refused"
