"""A new pair on a regrade, Enhanced Care, and the Central that must stay."""

import pytest

from tests.books.bt_ipstream.story import Story
from tests.shorthand import orders, services


def test_a_regrade_to_symmetric_pays_for_its_new_pair():
    story = Story(
        "alder provide home-500 2010-01-04",
        "alder regrade symmetric-500 2010-06-01 new_line=build",
    )
    assert story.pays() == ["regrade 315.00", "regrade 800.00"]


@pytest.mark.parametrize("product", ["home-500", "symmetric-500"])
def test_enhanced_care_is_added_free_and_held_for_its_price(product):
    story = Story(
        f"alder provide {product} 2010-01-04",
        f"alder regrade {product} 2010-06-01 enhanced_care=yes",
    )
    assert story.pays() == []
    assert "held" in story.rents("2010-06") and "held" not in story.rents("2010-05")


def test_enhanced_care_is_billed_once_it_has_a_price(office):
    office.load("services", services("alder home-500 2009-12-01 enhanced_care=yes"))
    office.bill("2010-01", operator="alder")
    office.prices("item,from,amount\nenhanced-care-adsl,2010-01-01,96.00")
    office.bill("2010-02", operator="alder")
    assert office.totals(item="enhanced-care-adsl") == {"rental": "16.00"}  # 2 x 96.00 / 12
    assert office.holds() == office.faults() == []


CENTRALS = [f"alder provide central-2m 2010-01-04 service={name}" for name in ("A", "B")]
PARKED = "alder regrade central-2m 2010-03-01 service=B out_of_service=yes"


@pytest.mark.parametrize(
    ("ceases", "refused"),
    [
        (["2010-06-01 service=A"], ["O4 service"]),
        (["2010-06-01 service=B"], []),
        (["2010-06-01 service=A", "2010-06-01 service=B"], []),
        (["2010-06-02 service=A", "2010-06-01 service=B"], []),
        (["2010-06-01 service=A", "2010-06-02 service=B"], ["O4 service"]),
    ],
)
def test_the_last_working_central_stays_while_another_is_parked(ceases, refused):
    phrases = (f"alder cease - {cease}" for cease in ceases)
    assert Story(*CENTRALS, PARKED, *phrases, on="capacity").refused() == refused


def test_a_622_at_increment_0_counts_as_parked(office):
    office.load("terms", "operator,term,value,from\nalder,charging,capacity,2009-01-01")
    lines = (
        "alder central-2m 2009-01-01",
        "alder central-622m-l2tp 2009-01-01 service=B increment=0",
    )
    office.load("services", services(*lines))
    assert "last working Central" in office.refusal("orders", orders("alder cease - 2010-06-01"))
