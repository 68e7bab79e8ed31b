"""Centrals and Central Plus, one service at a time."""

import pytest

from tests.books.bt_ipstream.story import BIRCH, Story


def provide(product):
    code, _, facts = product.partition(" ")
    return f"alder provide central-{code} 2010-01-01 {facts}"


def regrade(product, day="2010-06-01"):
    code, _, facts = product.partition(" ")
    return f"alder regrade central-{code} {day} {facts}"


def flex(day, facts):
    return regrade(f"622m-l2tp {facts}", day)


FLEXING = provide("622m-l2tp increment=1")
SPARE = provide("2m service=SPARE")


def test_central_plus_is_priced_by_the_block():
    story = Story(provide("plus quantity=3"))
    assert story.pays() == ["connection 90000.00"]
    assert story.rents("2010-02") == ["13875.00"]  # 3 x 55,500 / 12


def test_a_regrade_does_not_change_the_blocks():
    assert Story(provide("plus quantity=3"), regrade("plus quantity=4")).refused() == [
        "O2 quantity"
    ]


@pytest.mark.parametrize(
    ("product", "rents"),
    [
        ("2m", ["750.00"]),
        ("2m distance_km=40.49", ["750.00"]),
        ("2m distance_km=40.5", ["750.00", "166.67"]),
        ("2m distance_km=42.5", ["750.00", "500.00"]),  # half up, not half even
        ("622m-lns distance_km=90 ordered=2005-01-01", ["13333.33"]),
        ("622m-l2tp distance_km=90 increment=3", ["10000.00"]),
        ("plus distance_km=90", ["4625.00"]),
    ],
)
def test_distance(product, rents):
    assert Story(provide(product)).rents("2010-02") == rents


def test_leaving_owes_the_distance_too():
    story = Story(provide("2m distance_km=43"), "alder cease - 2010-10-17")
    assert story.pays() == ["termination 3104.84"]  # (750 + 500) x (15/31 + 2)


@pytest.mark.parametrize(
    ("old", "new", "charge", "difference"),
    [
        ("2m", "10m", 12000, 0),
        ("2m", "34m-sdh", 14000, 0),
        ("10m", "34m", 1500, 0),
        ("10m", "10m-sdh", 4000, 0),
        ("34m-sdh", "155m-l2tp", 35000, 0),
        ("155m", "155m-l2tp", 35000, 0),
        ("155m-l2tp", "155m", 35000, 0),
        ("2m", "155m", 50000, 0),  # no row: the full connection
        ("10m-sdh", "10m", 14000, 0),  # cheaper, but no slower
        ("155m", "622m-l2tp increment=1", 175000, 0),
        ("34m", "10m", 1500, 21000 - 17000),
        ("34m", "10m-sdh", 4000, 21000 - 20000),
        ("155m distance_km=50", "2m", 3000, 45000 - 9000),
        ("622m-l2tp increment=1", "155m", 50000, 80000 - 45000),  # it counts as 2 by June
        ("622m-l2tp increment=4", "plus quantity=2", 60000, 160000 - 111000),
        ("622m-l2tp increment=4", "plus quantity=3", 90000, 0),  # the new rental is higher
        ("155m", "plus", 30000, 0),
        ("plus quantity=2", "155m quantity=1", 50000, 111000 - 45000),
        ("plus quantity=2", "622m-l2tp quantity=1 increment=1", 175000, 0),
    ],
)
def test_a_regrade_inside_the_minimum_period(old, new, charge, difference):
    owed = [f"termination {difference}.00"] if difference else []
    assert Story(provide(old), regrade(new)).pays() == [f"regrade {charge}.00", *owed]


def test_nothing_is_owed_between_bands_c_and_d():
    story = Story(provide("155m-l2tp"), regrade("100m ordered=2002-01-01"))
    assert story.pays() == ["regrade 35000.00"]


@pytest.mark.parametrize(
    ("day", "owed"), [("2010-12-31", ["termination 31144.00"]), ("2011-01-01", [])]
)
def test_moving_down_is_free_after_the_minimum_period(day, owed):
    story = Story(provide("34m"), regrade("10m", day), on="capacity")  # 60,000 - 28,856
    assert story.pays() == ["regrade 1500.00", *owed]


@pytest.mark.parametrize(
    ("new", "pays"),
    [
        ("34m", []),
        ("34m shift=external", ["regrade 14000.00"]),
        ("155m shift=external", ["regrade 50000.00"]),
        ("10m shift=external", ["regrade 14000.00", "termination 4000.00"]),
        ("34m shift=internal", ["held internal-shift"]),
        ("10m shift=internal", ["held internal-shift", "regrade 1500.00", "termination 4000.00"]),
        ("34m-sdh shift=internal", ["regrade 4000.00"]),
    ],
)
def test_shifts(new, pays):
    assert Story(provide("34m"), regrade(new)).pays() == pays


def test_central_plus_has_no_band_to_change_in_an_internal_shift():
    story = Story(provide("plus-internet"), regrade("plus-access shift=internal"), on="capacity")
    assert story.pays() == ["held internal-shift", "regrade 15000.00"]


def test_a_withdrawn_central_can_be_shifted():
    story = Story(provide("4m ordered=2002-01-01"), regrade("4m shift=external"))
    assert story.pays() == ["held conn-central-4m"]


@pytest.mark.parametrize(
    ("new", "owed"),
    [("34m shift=external", "3500.00"), ("34m-sdh", "14000.00")],  # 1,750 x 2; 2,000 x 7
)
def test_only_another_product_starts_a_new_minimum_period(new, owed):
    story = Story(provide("34m"), regrade(new), "alder cease - 2010-11-01")
    assert story.pays() == [f"termination {owed}"]


def test_the_gainer_pays_for_a_transfer_and_rents_under_its_own_option():
    story = Story(provide("34m"), "birch transfer - 2010-06-11", on="capacity")
    assert (story.pays(), story.pays(BIRCH)) == ([], ["transfer 2000.00"])
    assert story.rents("2010-06") == ["1666.67"]  # 5,000 x 10/30
    assert story.rents("2010-06", BIRCH) == ["1166.67"]  # 1,750 x 20/30


def test_the_gainer_takes_over_the_minimum_period():
    story = Story(provide("34m"), "birch transfer - 2010-06-11", "birch cease - 2010-11-01")
    assert story.pays(BIRCH) == ["termination 3500.00"]


def test_central_plus_cannot_be_transferred():
    assert Story(provide("plus"), "birch transfer - 2010-06-11").refused() == ["O2 type"]


@pytest.mark.parametrize("option", ["standard", "usage"])
def test_an_increment_counts_as_2_after_3_months_and_4_after_12(option):
    story = Story("alder provide central-622m-l2tp 2010-01-16 increment=1", on=option)
    assert story.rents("2010-03") == ["3333.33"]
    assert story.rents("2010-04") == ["1666.67", "3333.33"]  # 40,000 and 80,000, / 12 x 15/30
    assert story.rents("2011-01") == ["3225.81", "6881.72"]  # 80,000 x 15/31, 160,000 x 16/31


def test_an_increment_rises_inside_a_quarter():
    story = Story("alder provide central-622m-l2tp 2010-01-31 increment=1", interval="quarterly")
    assert story.rents("2010-04") == ["3186.81", "13626.37"]  # 10,000 x 29/91, 20,000 x 62/91


def test_a_central_that_becomes_a_622_in_a_transfer_counts_its_months_from_then():
    story = Story(provide("155m"), "birch transfer central-622m-l2tp 2011-06-01 increment=1")
    assert story.rents("2011-07", BIRCH) == ["3333.33"]


def test_an_increment_does_not_rise_by_itself_on_capacity():
    assert Story(FLEXING, on="capacity").rents("2011-06") == ["31403.33"]  # 376,840 / 12


def test_a_622_with_no_increment_is_held():
    assert Story(provide("622m-l2tp")).rents("2010-02") == ["held"]


def test_flexing_up_is_free_and_keeps_the_minimum_period():
    phrases = FLEXING, flex("2010-02-01", "increment=3")
    assert Story(*phrases).pays() == []
    assert Story(*phrases).rents("2010-06") == ["10000.00"]
    assert Story(*phrases, "alder cease - 2010-11-01").pays() == ["termination 20000.00"]


@pytest.mark.parametrize(
    ("first", "day", "facts", "refused"),
    [
        (3, "2010-02-01", "increment=2", ["O2 increment"]),
        (1, "2011-02-01", "increment=3", ["O2 increment"]),  # it has come to count as 4
        (1, "2011-02-01", "shift=external", []),
        (4, "2010-12-31", "increment=2 reset=yes", ["O2 reset"]),
        (4, "2011-01-01", "increment=2 reset=yes", []),
        (1, "2011-01-01", "increment=3 reset=yes", []),
        (4, "2011-01-01", "increment=1 reset=yes", ["O2 reset"]),
    ],
)
def test_only_a_reset_lowers_an_increment(first, day, facts, refused):
    assert Story(provide(f"622m-l2tp increment={first}"), flex(day, facts)).refused() == refused


RESET = flex("2011-03-16", "increment=2 reset=yes")


def test_a_reset_is_free_and_lasts_six_months():
    story = Story(FLEXING, RESET)
    assert story.pays() == []
    assert story.rents("2011-03") == ["6451.61", "3440.86"]  # 160,000 x 15/31, 80,000 x 16/31
    assert story.rents("2011-09") == ["3333.33", "6666.67"]


def test_flexing_up_does_not_prolong_a_reset():
    story = Story(FLEXING, RESET, flex("2011-06-01", "increment=3"))
    assert story.rents("2011-09") == ["5000.00", "6666.67"]


@pytest.mark.parametrize(("day", "refused"), [("15", ["O3 reset"]), ("16", [])])
def test_one_reset_in_18_months(day, refused):
    again = flex(f"2012-09-{day}", "increment=2 reset=yes")
    assert Story(FLEXING, RESET, again).refused() == refused


def test_a_parked_central_rents_at_the_standard_price_with_its_distance():
    story = Story(
        provide("34m distance_km=43"),
        SPARE,
        regrade("34m out_of_service=yes", "2010-06-11"),
        regrade("34m out_of_service=no", "2010-08-01"),
        on="capacity",
    )
    spare = "932.00"  # 11,184 / 12
    assert story.rents("2010-06") == ["1666.67", "1166.67", "500.00", spare]
    assert story.rents("2010-08") == ["5000.00", "500.00", spare]


@pytest.mark.parametrize("product", ["2m", "10m", "34m", "34m-sdh", "155m", "155m-l2tp"])
def test_a_central_is_parked_on_capacity_unless_it_is_the_last(product):
    phrases = provide(product), regrade(f"{product} out_of_service=yes")
    assert Story(*phrases, SPARE, on="capacity").refused() == []
    assert Story(*phrases, on="capacity").refused() == ["O2 out_of_service"]
    assert Story(*phrases, SPARE, on="usage").refused() == ["O2 out_of_service"]


@pytest.mark.parametrize("product", ["10m-sdh", "622m-l2tp increment=4", "plus-internet"])
def test_others_cannot_be_parked(product):
    story = Story(provide(product), regrade(f"{product} out_of_service=yes"), SPARE, on="capacity")
    assert story.refused() == ["O2 out_of_service"]


def test_increment_0_is_parking():
    phrases = FLEXING, flex("2010-06-01", "increment=0")
    assert Story(*phrases, on="capacity").refused() == ["O2 out_of_service"]
    assert Story(*phrases, SPARE, on="capacity").rents("2010-06") == ["13333.33", "932.00"]


def test_parked_blocks_rent_nothing_and_ten_must_stay():
    blocks = provide("plus-access quantity=8"), provide("plus-access quantity=5 service=MORE")
    story = Story(*blocks, regrade("plus-access out_of_service=3"), on="capacity")
    assert story.rents("2010-06") == ["65000.00", "65000.00"]  # 5 x 13,000 each
    story = Story(*blocks, regrade("plus-access out_of_service=4"), on="capacity")
    assert story.refused() == ["O3 out_of_service"]


# Back from Friday 4 June 2010, over the bank holidays of 31 and 3 May.
@pytest.mark.parametrize(
    ("cancelled", "share"),
    [
        ("2010-06-05", 0),  # the date had passed
        ("2010-06-04", 90),
        ("2010-05-27", 90),  # 5 working days
        ("2010-05-26", 75),
        ("2010-05-07", 75),  # 19
        ("2010-05-06", 60),
        ("2010-04-22", 60),  # 29
        ("2010-04-21", 30),
        ("2010-04-14", 30),  # 35
        ("2010-04-13", 0),
    ],
)
def test_cancellation_by_working_days(cancelled, share):
    story = Story(f"alder cancel central-155m {cancelled} appointment=2010-06-04")
    assert story.pays() == ([f"cancellation {500 * share}.00"] if share else [])


@pytest.mark.parametrize("cancelled", ["2010-06-03", "2010-06-10"])
def test_the_first_amendment_counts_in_place_of_the_cancellation(cancelled):
    dates = "appointment=2010-06-04 first_amended=2010-05-06"
    story = Story(f"alder cancel central-plus {cancelled} quantity=2 {dates}")
    assert story.pays() == ["cancellation 36000.00"]  # 2 x 30,000 x 60%


def test_a_cancellation_needs_its_product_and_planned_date():
    assert Story("alder cancel central-155m 2010-06-03").refused() == ["O1 appointment"]
    assert Story("alder cancel - 2010-06-03").refused() == ["O1 product"]
