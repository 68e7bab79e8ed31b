"""The IRU model: its terms, instalments, capacity, cohorts and renewal."""

import pytest

from tests.shorthand import orders, services, terms


@pytest.fixture
def iru(office):
    """Alder, committed to 20%. An area is `north,1,100,<delivered>,<cohort start>`."""

    def start(day, *areas, taken="2015-01-01"):
        office.operators("alder", start=day)
        office.load("areas", "\n".join(["area,cohort,homes_passed,delivered,cohort_start", *areas]))
        rows = terms(f"alder model iru {taken}", f"alder uptake-commitment 20 {taken}")
        office.load("terms", rows)

    return start


def homes(office, **counts):
    phrases = (
        f"alder home-area-pop 2015-01-01 service={area} area={area} quantity={count}"
        for area, count in counts.items()
    )
    office.load("services", services(*phrases))


def instalments(office, month=None):
    found = office.totals(month, by="start", kind="instalment")
    return {str(day): amount for day, amount in found.items()}


def rentals(office, month=None):
    found = office.totals(month, by="description", kind="rental")
    return {name.rpartition(" ")[2]: amount for name, amount in found.items()}


def test_the_model_needs_15_percent_and_four_fifths_of_the_market_share(office):
    office.operators("alder", start="2025-01-01")
    model = "alder model iru 2025-01-01"
    commit = "alder uptake-commitment {} 2025-01-01".format
    share = "alder market-share {} 2025-01-01".format
    for rows in ([], [commit(14.99)], [commit(23.99), share(30)]):
        assert "at least 15" in office.refusal("terms", terms(model, *rows))
    office.load("terms", terms(model, commit(15)))
    office.load("terms", terms(share(30), commit(24)))
    for later in ("uptake-commitment 23", "market-share 31"):
        assert "at least 15" in office.refusal("terms", terms(f"alder {later} 2026-01-01"))


def test_four_instalments_keep_the_price_of_the_payment_date(office, iru):
    iru("2024-01-01", "north,1,101,2024-02-29,2024-02-29")
    office.prices("item,when,from,amount\niru,iru_rate=ab-initio,2024-03-01,2000")
    office.bill("2024-02")
    assert instalments(office) == {}
    office.bill("2028-04")
    # 20.2 homes x 1600 = 32,320
    assert instalments(office) == {
        **{"2024-02-29": "9696.00", "2025-02-28": "8080.00"},
        **{"2026-02-28": "8080.00", "2027-02-28": "6464.00"},
    }


def test_the_rate_is_a_term_and_nothing_before_the_start_is_billed(office, iru):
    iru("2025-01-01", "north,1,100,2023-02-01,2023-02-01")
    office.load("terms", terms("alder iru-rate a-posteriori 2015-01-01"))
    office.bill("2025-02")
    assert instalments(office) == {"2025-02-01": "8640.00"}  # 25% of 20 x 1728


def test_an_order_brings_the_payment_date_forward_once_a_bill_sees_it(office, iru):
    iru("2025-01-01", "north,1,100,2025-09-01,2025-09-01", "south,1,100,2025-09-01,2025-09-01")
    office.load(
        "orders",
        orders(
            "alder provide home-area-pop 2025-02-02 area=North ordered=2025-01-10",
            "alder provide home-area-pop - service=OPEN area=south ordered=2025-01-10",
        ),
    )
    office.bill("2025-02")
    assert instalments(office) == {}
    office.bill("2025-03")
    assert instalments(office) == {"2025-01-10": "9600.00"}  # 30% of 20 x 1600


def test_a_payment_date_that_moves_is_priced_again_and_not_paid_twice(office, iru):
    iru("2024-01-01", "north,1,100,2025-01-01,2025-01-01")
    office.prices("item,when,from,amount\niru,iru_rate=ab-initio,2025-01-01,1700")
    office.bill("2025-01")
    assert office.totals() == {"instalment": "10200.00"}  # 30% of 20 x 1700
    order = "alder provide home-area-pop 2025-01-20 area=north ordered=2024-12-10"
    office.load("orders", orders(order))
    office.bill("2025-02")
    assert office.totals("2025-02")["instalment"] == "-600.00"  # now at 1600
    office.load("orders", orders(f"{order} void=yes"))
    office.bill("2025-03")
    assert office.totals() == {"instalment": "10200.00"}
    assert office.faults() == []


def test_a_raised_commitment_pays_for_the_added_homes_once(office, iru):
    iru("2024-01-01", "north,1,100,2024-01-01,2024-01-01", "south,2,100,2025-02-01,2025-02-01")
    office.bill("2024-06")
    changes = ("25 2024-03-15", "22 2024-06-01", "25 2024-09-01")
    office.load("terms", terms(*(f"alder uptake-commitment {change}" for change in changes)))
    office.bill("2025-04")
    assert instalments(office) == {
        "2024-01-01": "9600.00",  # 30% of 20 x 1600
        "2025-01-01": "8000.00",
        "2024-03-15": "2592.00",  # 30% of 5 x 1728
        "2025-03-15": "2160.00",
        "2025-02-01": "12000.00",  # south starts with all 25, at 1600
    }
    assert office.faults() == []


def test_taking_the_model_after_delivery_starts_the_instalments_then(office, iru):
    iru("2025-01-01", "north,1,100,2022-06-01,2022-06-01", taken="2025-01-15")
    homes(office, north=10)
    office.bill("2025-01", "2025-02")
    assert office.totals("2025-01") == {"rental": "207.00"}  # 10 x 20.70
    assert office.totals("2025-02") == {"instalment": "9600.00", "rental": "70.00"}


def test_an_instalment_with_no_price_on_its_payment_date_is_held(office, iru):
    iru("2022-01-01", "north,1,100,2021-01-01,2021-01-01")
    office.bill("2022-01")
    assert [hold.item for hold in office.holds()] == ["iru"]
    office.prices("item,when,from,amount\niru,iru_rate=ab-initio,2021-01-01,1500")
    office.bill("2022-02")
    assert (office.totals(), office.holds()) == ({"instalment": "7500.00"}, [])


def test_excess_homes_come_off_the_cohorts_in_proportion_to_their_surplus(office, iru):
    iru("2025-01-01", *(f"{name},{name},100,2021-01-01,2021-01-01" for name in "abc"))
    homes(office, a=30, b=25, c=15)
    office.bill("2025-01")
    # 70 homes against a capacity of 60, with surpluses of 10 and 5.
    assert rentals(office) == {
        "a": "163.33",  # (30 - 10 x 10/15) x 7
        "b": "151.67",  # (25 - 10 x 5/15) x 7
        "c": "105.00",
        "capacity": "228.20",  # 10 x 22.82
    }


def test_a_cohorts_floor_goes_by_its_own_start_and_its_delivered_areas(office, iru):
    iru(
        "2025-01-01",
        "a,1,100,2020-02-01,2020-02-01",
        "b,1,100,2021-01-01,2020-02-01",
        "c,1,100,2025-03-01,2020-02-01",
        "d,2,100,2018-09-01,2018-09-01",
    )
    homes(office, a=25, b=5)
    office.bill("2025-01", "2025-03")
    assert rentals(office, "2025-01") == {"1": "210.00", "2": "126.00"}  # 30 homes; 90% of 20
    assert rentals(office, "2025-02") == {"1": "252.00", "2": "126.00"}  # 90% of 40
    assert rentals(office, "2025-03") == {"1": "378.00", "2": "140.00"}  # 90% of 60; all 20


def test_an_undelivered_area_adds_no_capacity(office, iru):
    iru("2025-01-01", "a,1,100,2021-01-01,2021-01-01", "b,1,100,2025-01-02,2021-01-01")
    homes(office, a=23)
    office.bill("2025-01", "2025-02")
    assert rentals(office, "2025-01") == {"1": "140.00", "capacity": "68.46"}  # 3 x 22.82
    assert rentals(office, "2025-02") == {"1": "161.00"}


def test_add_ons_and_works_are_paid_but_no_patching_or_termination(office, iru):
    iru("2025-01-01", "north,1,100,2021-01-01,2021-01-01")
    office.load(
        "orders",
        orders(
            "alder provide home-area-pop 2025-01-10 area=north sla=premium other_room=yes",
            "alder cease - 2025-02-10",
            "alder provide ring-fibre 2025-03-01 service=RING",
        ),
    )
    office.bill("2025-03")
    expected = {"iru-recurring": "7.00", "sla-premium": "9.55", "cabling-other-room": "60.90"}
    assert office.totals(by="item") == expected


@pytest.mark.parametrize(
    ("declined", "expected"),
    [
        ("2041-03-01", {}),
        ("2041-03-02", {"2042-03-01": "6096.00"}),  # 15% of (20 x 1600 + 5 x 1728)
    ],
)
def test_renewal_is_due_after_20_years_unless_declined_a_year_ahead(
    office, iru, declined, expected
):
    iru("2042-02-01", "north,1,100,2023-01-01,2023-01-01", taken="2022-03-01")
    later = ("alder uptake-commitment 25 2030-01-01", f"alder iru-renewal decline {declined}")
    office.load("terms", terms(*later))
    office.bill("2042-02")
    assert instalments(office) == {}
    office.bill("2042-03", "2042-04")
    assert instalments(office) == expected
    assert office.faults() == []


def test_a_late_order_that_moves_the_payment_date_before_a_rise_splits_the_homes(office, iru):
    iru("2025-01-01", "north,1,100,2025-03-01,2025-03-01")
    office.load("terms", terms("alder uptake-commitment 25 2025-02-01"))
    office.bill("2025-03")
    assert office.totals() == {"instalment": "12000.00"}  # 30% of 25 x 1600
    order = "alder provide home-area-pop 2025-04-01 area=north ordered=2025-01-10"
    office.load("orders", orders(order))
    office.bill("2025-04")
    assert office.totals() == {"instalment": "12192.00"}  # 30% of (20 x 1600 + 5 x 1728)
    assert office.faults() == []


def test_a_back_dated_model_gives_back_rentals_and_patching(office, iru):
    iru("2025-01-01", "north,1,100,2021-01-01,2021-01-01", taken="2030-01-01")
    office.load("orders", orders("alder provide home-area-pop 2025-01-10 area=north"))
    office.bill("2025-02")
    assert office.totals() == {"connection": "15.23", "rental": "20.70"}
    office.load(
        "terms", terms("alder model iru 2021-01-01", "alder uptake-commitment 20 2021-01-01")
    )
    office.bill("2025-03")
    assert office.totals() == {"rental": "14.00"}
    assert office.faults() == []
