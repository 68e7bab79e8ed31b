"""A novated line goes on under the same contract."""

from datetime import date

import pytest

from billing.invoicing.documents.charge_rows import charges_csv
from billing.reports.promotion_lists import watched_lines
from orders.models import ServicePeriod
from promotions.queries import standing
from tests.billing.api.conftest import client_of
from tests.glen import RENTAL
from tests.orders.test_one_line import user_of
from tests.promotions.stories import order, promotion
from tests.shorthand import orders, services, terms

RULES = f"""{RENTAL}
[[term]]
name = "months"
type = "whole"
default = 0

[[minimum_period]]
name = "As agreed"
months = "$months"
restarted_by = {{ product = "fast" }}

[[one_off]]
name = "Any order"
item = "visit"
kind = "ancillary"
"""
NOVATE = "ash novate - 2025-02-15"


@pytest.fixture
def network(glen):
    office = glen.load(RULES, line_intro="month,10")
    office.load("terms", terms("oak months 12 2020-01-01"))
    office.load("services", services("oak line 2024-07-01"))
    return office


def test_nobody_pays_for_it_and_the_minimum_period_runs_on_under_its_own_terms(network):
    network.load("orders", orders(NOVATE, "ash cease - 2025-04-01"))
    network.bill("2025-01", "2025-04")
    assert network.totals(operator="oak") == {"rental": "45.00"}  # January, and 14/28 of February
    # April to June are left of Oak's twelve months, though Ash has agreed to none.
    expected = {"rental": "45.00", "termination": "90.00", "ancillary": "100.00"}
    assert network.totals(operator="ash") == expected

    network.load("terms", terms("oak months 10 2025-03-01"))
    network.bill("2025-05")
    assert network.totals("2025-05") == {"termination": "-60.00"}
    assert network.faults() == []


def test_a_period_that_the_gainer_starts_is_under_the_gainer_s_terms(network):
    network.load("terms", terms("ash months 2 2020-01-01"))
    network.load("orders", orders(NOVATE, "ash regrade fast 2025-03-01", "ash cease - 2025-04-01"))
    network.bill("2025-01", "2025-04")
    assert network.totals(kind="termination") == {"termination": "60.00"}  # April


def test_it_corrects_what_was_billed_when_it_is_late_amended_or_voided(network):
    network.bill("2025-01", "2025-03")
    for month, phrase, oak, ash in (
        ("2025-04", NOVATE, "45.00", "75.00"),
        ("2025-05", "ash novate - 2025-03-01", "60.00", "90.00"),
        ("2025-06", f"{NOVATE} void=yes", "180.00", None),
    ):
        network.load("orders", orders(phrase))
        network.bill(month)
        totals = network.totals(by="invoice__operator__code")
        assert (totals["oak"], totals.get("ash")) == (oak, ash)
    assert "O1" not in "".join(
        charges_csv(network.operator("oak").invoices.all(), for_operator=True)
    )
    assert network.faults() == []


def test_a_promotional_price_and_a_billing_account_go_with_it_but_not_with_a_transfer(network):
    kept = "line 2020-01-01 price_plan=intro account=retail"
    network.load("services", services(f"oak {kept} service=A", f"oak {kept} service=B"))
    network.load("orders", orders(f"{NOVATE} service=A", "ash transfer - 2025-02-15 service=B"))
    ash = network.operator("ash")
    assert dict(ash.periods.values_list("service__reference", "facts")) == {
        "A": {"account": "retail", "price_plan": "intro"},
        "B": {},
    }
    assert ash.billing_accounts.get().code == "retail"


def test_it_changes_nothing_but_the_operator_and_is_for_staff(network):
    assert "takes a regrade" in network.refusal("orders", orders("ash novate fast 2025-02-15"))
    assert "already has" in network.refusal("orders", orders("oak novate line 2025-02-15"))
    asked = {"reference": "ash:1", "type": "novate", "service": "014000001"}
    answer = client_of(user_of(network.operator("ash"))).post(
        "/api/v1/orders/", {"orders": [asked]}
    )
    assert "only staff" in answer.json()["errors"][0]["message"]


def test_a_cease_that_is_serving_its_notice_goes_with_the_line(glen):
    office = glen.load(RENTAL + '[[notice]]\nname = "A month"\nmonths = 1')
    office.load("services", services("oak line 2024-07-01"))
    office.load("orders", orders("oak cease - 2025-02-03", NOVATE))
    assert ServicePeriod.objects.get(operator__code="ash").end == date(2025, 4, 1)
    assert office.faults() == []


def test_a_draft_warns_of_a_merger_that_was_entered_as_transfers(network):
    network.load("services", services(*(f"oak line 2024-12-01 service={n}" for n in range(5))))
    for kind, is_warned in ("transfer", True), ("novate", False):
        network.load("orders", orders(*(f"ash {kind} - 2025-01-01 service={n}" for n in range(5))))
        network.bill("2025-01", issue=False)  # 5 x 11 months x 30.00 = 1,650.00
        assert ("Terminations" in str(network.operator("oak").bills.get().warnings)) is is_warned


# 5.35 takes back 10.00 a line on 1 March 2018, if over 7% of them leave inside 60 days.
@pytest.fixture
def drive(office):
    office.operators("alder", "birch", start="2017-11-01")
    order(office, *(f"{line}1 alder provide connect 2017-11-01" for line in "ABCDEFGHIJKLMNO"))
    return promotion(office, "5.35")


def test_the_gainer_pays_a_clawback_that_the_earner_s_rate_makes_due(office, drive):
    order(office, "A2 birch novate - 2017-11-10", "A3 birch cease - 2017-11-20")
    office.bill("2018-02", "2018-03")
    assert office.totals(kind="clawback") == {}  # 1 of 15 is 6.7%

    order(office, "B2 alder cease - 2017-11-20")
    office.bill("2018-04")
    paid = office.totals(by="invoice__operator__code", kind="clawback")
    assert paid == {"alder": "10.00", "birch": "10.00"}
    birch = office.operator("birch")
    assert standing(drive, birch, on=date(2018, 3, 1)).at_stake == 10
    told = "".join(charges_csv(birch.invoices.all(), for_operator=True))
    assert ("taken over by order A2" in told, "A1" in told, "of 15" in told) == (True, False, False)
    assert office.faults() == []

    order(office, "A2 birch transfer - 2017-11-10")
    office.bill("2018-05")
    assert office.totals(by="invoice__operator__code", kind="clawback") == {"alder": "20.00"}
    assert office.faults() == []


def test_the_day_on_which_another_operator_ceased_a_line_is_not_told(office, drive):
    order(office, "A2 birch transfer - 2017-11-10", "A3 birch cease - 2017-11-23")
    order(office, "B2 alder cease - 2017-11-20")
    alder = office.operator("alder")

    def left(on):
        lines = watched_lines(standing(drive, alder, on=on))
        return [(line.service, line.ceased) for line in lines if line.standing == "Left early"]

    assert left(date(2017, 11, 30)) == [("B", date(2017, 11, 20))]
    assert left(date(2017, 12, 1)) == [("A", None), ("B", date(2017, 11, 20))]
    office.bill("2018-03")
    told = "".join(charges_csv(alder.invoices.all(), for_operator=True))
    clawbacks = "".join(row for row in told.splitlines() if ",clawback," in row)
    assert ("left inside its 60 days" in clawbacks, "11-23" in clawbacks) == (True, False)
