"""The cease fee against the minimum term."""

import pytest

from tests.shorthand import terms

BOUND = ("alder contract minimum-term 2010-01-01", "alder minimum-months 6 2010-01-01")


@pytest.mark.parametrize(
    ("since", "leaves", "amount"),
    [
        ("2018-05-10", "2018-07-21", "51.17"),  # 14.00 x (11/31 + 3 + 9/30)
        ("2018-05-10", "2018-11-09", "0.47"),  # 14.00 x 1/30: its last day
        ("2018-05-10", "2018-11-10", None),
        ("2018-05-01", "2018-05-01", "84.00"),  # 14.00 x 6
        ("2018-08-31", "2019-02-27", "0.50"),  # no 31 February, so it ends on the 27th: 14.00/28
        ("2018-08-31", "2019-02-28", None),
        ("2019-08-31", "2020-02-28", "0.48"),  # 14.00 x 1/29
    ],
)
def test_a_minimum_term_owes_its_rest_and_no_cease_fee(
    office, line_on, one_offs, since, leaves, amount
):
    line_on(leaves, "rapid-ip", since)
    office.load("terms", terms(*BOUND))
    owed = [f"alder termination {amount}"] if amount else []
    assert one_offs(f"alder cease - {leaves}") == owed


@pytest.mark.parametrize(
    ("product", "paid"),
    [("rapid-ip", "cessation 15.00"), ("bp-fttc-sa", "termination 69.00")],  # 23.00 x 3
)
def test_under_the_cease_fee_only_nga_is_bound(office, line_on, one_offs, product, paid):
    line_on("2018-07-01", product, "2018-04-01")
    office.load("terms", terms("alder minimum-months 6 2010-01-01"))
    assert one_offs("alder cease - 2018-07-01") == [f"alder {paid}"]


def test_a_migration_neither_ends_nor_restarts_the_term(office, line_on, one_offs):
    line_on("2018-07-01", "rapid-ip", "2018-04-01")
    office.load("terms", terms(*BOUND))
    paid = one_offs("alder migrate bp-fttc-sa 2018-07-10", "alder cease - 2018-08-01")
    assert paid == ["alder connection 2.50", "alder termination 46.00"]  # 23.00 x 2


def test_a_transfer_ends_one_term_and_starts_another(office, line_on, one_offs):
    line_on("2018-07-01", "rapid-ip", "2018-04-01")
    office.load("terms", terms(*BOUND, *(term.replace("alder", "birch") for term in BOUND)))
    paid = one_offs("birch transfer - 2018-08-01", "birch cease - 2018-09-01")
    assert paid == ["alder termination 28.00", "birch termination 70.00"]  # 14.00 x 2, and x 5


def test_a_termination_is_at_the_price_of_the_leaving_day(office, line_on, one_offs):
    line_on("2016-08-01", "bp-fttc-sa", "2016-05-01")
    office.load("terms", terms(*BOUND))
    # 19.50 x 3, though the rental goes up to 23.00 in September.
    assert one_offs("alder cease - 2016-08-01") == ["alder termination 58.50"]


def test_a_back_dated_contract_swaps_the_cease_fee_for_a_termination(office, line_on, one_offs):
    line_on("2018-07-01", "rapid-ip", "2018-05-10")
    assert one_offs("alder cease - 2018-07-21") == ["alder cessation 15.00"]
    office.load("terms", terms(*BOUND))
    office.bill("2018-09")
    assert office.totals("2018-09") == {"cessation": "-15.00", "termination": "51.17"}


def test_a_back_dated_term_reaches_a_line_that_was_transferred_away(office, line_on, one_offs):
    line_on("2018-07-01", "rapid-ip", "2018-05-10")
    one_offs("birch transfer - 2018-07-21")
    office.load("terms", terms(*BOUND))
    office.bill("2018-09")
    assert office.totals("2018-09", "alder") == {"termination": "51.17"}
    assert office.faults() == []
