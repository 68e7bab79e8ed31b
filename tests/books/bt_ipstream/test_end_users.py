"""ADSL and symmetric lines, and the rules that every product shares."""

import pytest

from tests.books.bt_ipstream.story import BIRCH, Story

HOME = "alder provide home-500 2010-01-10"
SYMMETRIC = "alder provide symmetric-500 2010-01-10"


@pytest.mark.parametrize(
    ("option", "rent"), [("standard", "12.51"), ("capacity", "8.01"), ("usage", "8.01")]
)
def test_the_option_picks_the_rental(option, rent):
    assert Story(HOME, on=option).rents("2010-02") == [rent]  # 150.12 or 96.12, / 12


def test_a_change_of_option_splits_the_month():
    story = Story(HOME, then=["charging capacity 2010-02-08"])
    assert story.rents("2010-02") == ["3.13", "6.01"]  # 12.51 x 7/28, 8.01 x 21/28


def test_a_change_of_option_at_the_same_price_does_not():
    story = Story(HOME, on="capacity", then=["charging usage 2010-02-15"])
    assert story.rents("2010-02") == ["8.01"]  # halves would round to 4.01 each


def test_a_quarter_is_prorated_by_its_own_days():
    story = Story(HOME, interval="quarterly")
    assert story.rents("2010-01") == ["33.78"]  # 37.53 x 81/90
    assert story.rents("2010-02") == []
    assert story.rents("2010-04") == ["37.53"]


def test_the_interval_is_read_day_by_day():
    story = Story(HOME, interval="quarterly", then=["interval monthly 2010-05-11"])
    assert story.rents("2010-04") == ["16.50"]  # 37.53 x 40/91
    assert story.rents("2010-05") == ["8.47"]  # 12.51 x 21/31
    assert story.rents("2010-06") == ["12.51"]


@pytest.mark.parametrize(
    ("option", "product"),
    [
        ("standard", "max"),
        ("standard", "max-premium"),
        ("usage", "central-plus"),
        ("capacity", "central-plus"),
        ("standard", "central-plus-access"),
        ("usage", "central-plus-internet"),
    ],
)
def test_a_product_with_no_price_under_the_option_is_refused(option, product):
    assert Story(f"alder provide {product} 2010-01-10", on=option).refused() == ["O1 product"]


def test_a_regrade_or_a_transfer_needs_a_price_too():
    assert Story(HOME, "alder regrade max 2010-03-01").refused() == ["O2 product"]
    taken = Story("alder provide max 2010-01-10", "birch transfer - 2010-03-01", on="usage")
    assert taken.refused() == ["O2 product"]


@pytest.mark.parametrize(("ordered", "refused"), [("19", []), ("20", ["O1 product"])])
def test_withdrawal_goes_by_the_day_ordered(ordered, refused):
    story = Story(f"alder provide central-622m-lns 2010-01-10 ordered=2005-10-{ordered}")
    assert story.refused() == refused


def test_a_regrade_to_a_withdrawn_product_is_refused():
    story = Story("alder provide central-2m 2010-01-10", "alder regrade central-4m 2010-03-01")
    assert story.refused() == ["O2 product"]


@pytest.mark.parametrize(
    ("order", "pays"),
    [
        (HOME, ["38.00"]),
        (f"{HOME} new_line=minor", ["38.00"]),
        (SYMMETRIC, ["315.00"]),
        (f"{SYMMETRIC} new_line=minor", ["300.00", "315.00"]),
        (f"{SYMMETRIC} new_line=major", ["315.00", "500.00"]),
        (f"{SYMMETRIC} new_line=build", ["315.00", "800.00"]),
    ],
)
def test_connections(order, pays):
    assert Story(order).pays() == [f"connection {amount}" for amount in pays]


@pytest.mark.parametrize(
    ("old", "new", "pays"),
    [
        ("home-500", "max", []),
        ("office-500", "max-premium", []),
        ("max", "max-premium", ["regrade 5.00"]),
        ("max", "home-500", ["regrade 5.00"]),
        ("home-500", "office-500", ["regrade 5.00"]),
        ("home-2000", "home-250", ["regrade 5.00"]),
        ("home-500", "symmetric-500", ["regrade 315.00"]),
        ("symmetric-2000", "symmetric-250", ["regrade 315.00"]),
    ],
)
def test_a_regrade_owes_nothing_for_the_old_minimum_period(old, new, pays):
    story = Story(f"alder provide {old} 2010-01-10", f"alder regrade {new} 2010-01-20", on="usage")
    assert story.pays() == pays


@pytest.mark.parametrize(
    ("first", "order", "column"),
    [
        (SYMMETRIC, "regrade home-500", "product"),
        (HOME, "regrade central-2m", "product"),
        (HOME, "migrate home-1000", "type"),
    ],
)
def test_moves_that_are_refused(first, order, column):
    assert Story(first, f"alder {order} 2010-03-01").refused() == [f"O2 {column}"]


@pytest.mark.parametrize(
    ("day", "owed"),
    [
        ("2010-01-25", ["termination 6.85"]),  # 12.51 x (7/31 + 9/28)
        ("2010-02-09", ["termination 0.45"]),  # 12.51 x 1/28
        ("2010-02-10", []),
    ],
)
def test_adsl_is_bound_for_a_month_and_its_cease_is_held(day, owed):
    assert Story(HOME, f"alder cease - {day}").pays() == ["held cease-adsl", *owed]


def test_symmetric_is_bound_for_a_year():
    story = Story(SYMMETRIC, "alder cease - 2010-11-01", interval="quarterly")
    assert story.pays() == ["termination 224.45"]  # 98 x (2 + 9/31)


def test_a_regrade_starts_the_new_products_minimum_period():
    story = Story(HOME, "alder regrade symmetric-500 2010-06-01", "alder cease - 2011-03-01")
    assert story.pays() == ["termination 294.00"]  # 98 x 3


def test_a_transfer_ends_the_losers_service():
    story = Story(SYMMETRIC, "birch transfer - 2010-11-01")
    assert story.pays() == ["termination 224.45"]
    assert story.pays(BIRCH) == ["held migration-end-user"]
    assert (story.rents("2010-11"), story.rents("2010-11", BIRCH)) == ([], ["98.00"])


def test_a_transfer_starts_a_new_minimum_period():
    story = Story(SYMMETRIC, "birch transfer - 2010-11-01", "birch cease - 2011-09-01")
    assert story.pays(BIRCH) == ["termination 196.00"]  # 98 x 2


def test_an_end_users_cancellation_is_held():
    assert Story("alder cancel home-500 2010-01-10").pays() == ["held cancel-end-user"]


@pytest.mark.parametrize(
    ("product", "completed", "pays"),
    [
        ("home-500", "07", ["ancillary 100.00", "connection 38.00"]),
        ("home-500", "08", ["ancillary 100.00", "connection 38.00"]),
        ("home-500", "09", ["connection 38.00"]),
        ("symmetric-500", "08", ["ancillary 140.00", "connection 315.00"]),
        ("symmetric-500", "09", ["connection 315.00"]),
    ],
)
def test_an_expedite_is_due_if_it_is_met(product, completed, pays):
    order = f"alder provide {product} 2010-04-{completed} ordered=2010-04-01 expedite=2010-04-08"
    assert Story(order).pays() == pays


# Good Friday and Easter Monday were 2 and 5 April, so the 6th is the first working day.
@pytest.mark.parametrize(
    ("product", "allowed"),
    [("home-500", range(6, 9)), ("symmetric-500", range(8, 19))],  # the ninth is Friday 16th
)
def test_an_expedite_date_is_counted_in_english_working_days(product, allowed):
    order = f"alder provide {product} 2010-04-30 ordered=2010-04-01 expedite=2010-04-"
    assert [d for d in range(1, 25) if not Story(f"{order}{d:02}").refused()] == list(allowed)


def test_a_charge_order_bills_its_item():
    story = Story(HOME, "alder charge domain-change 2010-02-01 quantity=3")
    assert story.pays() == ["ancillary 33.00"]
