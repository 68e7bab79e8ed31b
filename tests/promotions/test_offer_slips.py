"""An order's offer that is mistyped, or that it cannot have, and a fault that is entered twice."""

from datetime import date
from decimal import Decimal

import pytest

from orders.models import Fault, Order
from promotions.actions.edit_promotions import save_promotion
from promotions.models import Promotion
from tests.clerk import Clerk
from tests.office import Office
from wholesale.facts.audit import Author

ORDERS = "order,operator,type,service,product,completed,offer\n"
FAULTS = "fault,service,reported,restored,void\n"


@pytest.fixture
def office(db):
    office = Office("example-fibre")
    office.operators("oak", "ash", start="2025-01-01")
    spring = Promotion(code="spring", name="Spring", start=date(2025, 1, 1), amount=Decimal(15))
    spring.provider, spring.benefit = office.provider, Promotion.Benefit.AMOUNT
    spring.order_types, spring.facts = ["provide"], {"offer": "Spring"}
    save_promotion(spring, author=Author(), operators=[office.operator("oak")])
    return office


def test_an_offer_is_earned_in_any_case_and_questioned_where_it_earns_nothing(office):
    rows = """A1,oak,provide,L1,copper,2025-01-01,SPRING
        A2,oak,provide,L2,copper,2025-01-01,Half Year
        A3,oak,provide,L3,copper,,three-free
        A4,oak,provide,L4,copper,2025-01-01,"""
    assert office.load("orders", ORDERS + rows).notes == []
    rows = """B1,oak,provide,M1,copper,2025-01-01,thre-free
        B2,oak,provide,M2,copper,,Thre-free
        B3,ash,provide,M3,copper,2025-01-01,spring
        B4,oak,provide,M4,wireless,2025-01-01,three-free"""
    mistyped, private, product = office.load("orders", ORDERS + rows).notes
    assert "B1, column offer: unknown offer 'thre-free' (did you mean three-free?)" in mistyped
    assert "and 1 more like it" in mistyped
    assert "unknown offer 'spring'" in private and "Spring" not in private
    assert "earns nothing, as the product is not one of its products" in product

    amended = office.load("orders", ORDERS + "B1,oak,provide,M1,fibre-100,2025-01-01,thre-free")
    assert "unknown offer" not in " ".join(amended.notes)
    office.bill("2025-01")
    assert office.totals(kind__in=["rebate", "discount"]) == {
        "rebate": "-15.00",
        "discount": "-3.75",
    }


def test_the_order_form_asks_about_a_mistyped_offer(office):
    owner, oak = {"provider": office.provider.pk}, office.operator("oak").pk
    order = {"reference": "A1", "type": "provide", "service": "L1", "product": "copper"}
    asked = Clerk().confirms(Order, "add", owner, **order, operator=oak, fact_offer="signup")
    assert "did you mean sign-up?" in asked


def test_the_form_offers_only_what_a_discount_can_use(office):
    owner = {"provider": office.provider.pk, "benefit": "rental-discount"}
    fields = Clerk().opens(Promotion, "add", owner).form.fields
    rentals = dict(fields["rental_items"].choices)
    assert "fibre-100" in rentals and "business-first-100" not in rentals
    assert next(name for name in fields if name.startswith("fact_")) == "fact_offer"
    assert "fact_promised" not in fields


def test_a_fault_entered_twice_is_questioned_and_a_draft_is_not_called_billed(office):
    office.load("orders", ORDERS + "A1,oak,provide,L1,copper,2025-01-01,sign-up")
    assert office.load("faults", FAULTS + "F1,L1,2025-01-06,2025-01-10,").notes == []
    [note] = office.load("faults", FAULTS + "F2,L1,2025-01-06,2025-01-10,").notes
    assert "F1 was reported on the same line and day" in note
    assert office.load("faults", FAULTS + "F2,L1,2025-01-06,2025-01-10,yes").notes == []

    office.bill("2025-02", issue=False)
    clerk = Clerk()
    for record in Fault.objects.get(reference="F1"), Promotion.objects.get(code="sign-up"):
        page = clerk.read(record)
        assert ">Draft<" in page and "Billed on" not in page
