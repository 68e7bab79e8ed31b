"""A back-dated term or promotion says what it would refund or charge, before it is saved."""

from datetime import timedelta
from decimal import Decimal

import pytest

from promotions.models import Promotion
from tests.clerk import Clerk
from tests.promotions.drive import sell
from wholesale.access.roles import ACCOUNT_MANAGER
from wholesale.models import Term

BY_PLAN = """
    [[term]]
    name = "support"
    choices = ["basic", "full"]
    default = "basic"

    [[rental]]
    name = "Rental"

    [[rental]]
    name = "Full support"
    item = "extra"
    when = { support = "full" }
"""
FULL = {"term": "support", "value": "full"}


@pytest.fixture
def network(glen):
    """Oak has six lines at 30.00, billed to the end of March. Full support adds 20.00 to each."""
    office = glen.load(BY_PLAN)
    rows = [f"L{n},oak,line,2020-01-01" for n in range(6)]
    office.load("services", "\n".join(["service,operator,product,since", *rows]))
    office.bill("2025-01", "2025-03")
    return office


def test_a_back_dated_term_says_what_the_next_bill_then_carries(network):
    clerk, oak = Clerk(), {"operator": network.operator("oak").pk}
    # A refund that is waiting already is no effect of the term.
    network.load("orders", "order,operator,type,service,completed\nC1,oak,cease,L0,2025-03-01")

    page = clerk.submit(Term, "add", oak, **FULL, start="2025-02-15").text
    assert "What it does to billed months" in page
    assert not Term.objects.exists()
    # Six lines for 14/28 of February, and five for March: 6 x 10.00 + 5 x 20.00
    asked = clerk.confirms(Term, "add", oak, **FULL, start="2025-02-15")
    assert "charge €160.00 to Oak Broadband" in asked
    network.bill("2025-04")
    assert network.totals("2025-04", by="item", start__lt="2025-04-01")["extra"] == "160.00"

    # February's part again; then March's and April's, 2 x 5 x 20.00
    assert "refund €60.00" in clerk.confirms(Term.objects.get(), "edit", start="2025-03-01")
    assert "refund €200.00" in clerk.confirms(Term.objects.get(), "remove")
    assert network.faults() == []


def test_a_term_that_leaves_billed_months_alone_is_not_asked_about(network):
    clerk, tomorrow = Clerk(), network.provider.today() + timedelta(days=1)
    for code, start in ("oak", tomorrow), ("oak", "2025-04-01"), ("ash", "2025-01-01"):
        clerk.does(Term, "add", {"operator": network.operator(code).pk}, **FULL, start=start)


def test_a_large_operators_figure_comes_from_a_sample_and_says_so(network, monkeypatch):
    monkeypatch.setattr("billing.reports.back_dating.MOST_LINES", 2)
    monkeypatch.setattr("billing.reports.back_dating._SAMPLE_PARTS", 2)
    oak = {"operator": network.operator("oak").pk}

    asked = Clerk().confirms(Term, "add", oak, **FULL, start="2025-03-01")

    assert "charge about €120.00" in asked  # 6 x 20.00


def test_a_promotion_shows_a_manager_the_figures_of_their_own_operators_alone(office):
    drive = sell(office)
    manager = Clerk.in_role(ACCOUNT_MANAGER, office.operator("heron"))

    page = manager.submit(drive, "edit", amount="20").text
    assert "Otter" not in page
    assert "refund €20.00 to Heron" in page  # Four lines gain 5.00 each.
    assert "operators that you do not look after" in page
    assert Promotion.objects.get(pk=drive.pk).amount == Decimal(15)

    new = {"code": "late", "name": "Late", "start": "2017-12-01", "order_types": ["provide"]}
    asked = Clerk().confirms(Promotion, "add", {"benefit": "amount"}, **new, amount="7")
    assert "refund €21.00 to 2 operators" in asked  # December's three provides


def test_a_clawback_above_its_rebate_is_questioned_once(office):
    clerk, (rebate, with_charges) = (
        Clerk(),
        office.provider.promotions.filter(code__in=["5.35", "5.36"]).order_by("code"),
    )

    clerk.does(rebate, "edit", clawback_amount="15")
    asked = clerk.confirms(rebate, "edit", clawback_amount="100")
    assert "€100.00 a line, is more than its rebate, €15.00" in asked
    clerk.does(rebate, "edit", name="Renamed")

    # It gives 100.00, and a connection charge back.
    terms = {"clawback_days": 60, "clawback_percent": 7, "last_day": "2018-12-31"}
    clerk.does(with_charges, "edit", **terms, clawback_amount="101")
    assert "charges given back" in clerk.confirms(with_charges, "edit", clawback_amount="9000")


def test_a_place_in_a_pool_shows_what_it_takes_off_the_rentals(glen):
    office = glen.load(line_intro="month,18")
    rows = [f"P{n},oak,provide,L{n},line,2025-01-01" for n in range(3)]
    office.load("orders", "\n".join(["order,operator,type,service,product,completed", *rows]))
    office.bill("2025-01", "2025-02")
    pool = {"code": "first", "name": "First", "start": "2025-01-01", "products": ["line"]}
    pool |= {"order_types": ["provide"], "price_plan": "intro", "places": 2}

    owner = {"provider": office.provider.pk, "benefit": "lifetime-price"}
    asked = Clerk().confirms(Promotion, "add", owner, **pool)

    assert "refund €48.00 to Oak" in asked  # 2 lines x 2 months x (30.00 - 18.00)
