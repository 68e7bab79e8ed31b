"""Counting at month-end, tiers, early leaving and floors, under the rental model."""

from datetime import date

import pytest

from orders.models import Area
from tests.books.loaded import by_service
from tests.shorthand import orders, services, terms
from wholesale.models import Change

AREAS = "area,cohort,homes_passed,delivered,cohort_start\n"


@pytest.fixture(autouse=True)
def north(office):
    office.load("areas", AREAS + "North,1,1000,2024-01-01,2024-01-01")


def home(name, since="2024-01-01", more="", operator="alder"):
    return f"{operator} home-area-pop {since} service={name} area=NORTH {more}"


def provide(name, day):
    return f"alder provide home-area-pop {day} service={name} area=north"


def test_a_month_is_charged_whole_for_what_was_in_service_the_day_before(office):
    office.operators("alder", start="2025-02-01")
    office.load("services", services(home("OUT-31"), home("OUT-1"), home("UP-31"), home("UP-1")))
    office.load(
        "orders",
        orders(
            provide("IN-31", "2025-01-31"),
            provide("IN-1", "2025-02-01"),
            "alder cease - 2025-01-31 service=OUT-31",
            "alder cease - 2025-02-01 service=OUT-1",
            "alder regrade home-central-pop 2025-01-31 service=UP-31",
            "alder regrade home-central-pop 2025-02-01 service=UP-1",
        ),
    )
    office.bill("2025-02", "2025-03")
    february = {"IN-31": "20.70", "OUT-1": "20.70", "UP-31": "24.41", "UP-1": "20.70"}
    march = {"IN-31": "20.70", "IN-1": "20.70", "UP-31": "24.41", "UP-1": "24.41"}
    assert by_service(office, "rental", "2025-02") == february
    assert by_service(office, "rental", "2025-03") == march


def test_the_price_is_the_first_days_with_vat_and_60_days_to_pay(office):
    office.operators("alder", start="2025-01-01")
    office.load("services", services(home("H")))
    office.prices("item,when,from,amount\nhome-area-pop,commitment=0,2025-01-02,30.00")
    office.bill("2025-01", "2025-02")
    assert [office.totals(month)["rental"] for month in ("2025-01", "2025-02")] == [
        "20.70",
        "30.00",
    ]
    invoice = office.invoice("2025-01", "alder")
    assert (str(invoice.tax), invoice.due_on) == ("4.35", date(2025, 3, 2))  # 21% of 20.70


def test_whoever_has_a_home_at_month_end_pays_and_a_transfer_is_free(office):
    office.operators("alder", "birch", start="2025-02-01")
    office.load("services", services(home("H", "2025-01-10")))
    office.load("orders", orders("birch transfer - 2025-02-01 service=H"))
    office.bill("2025-03")
    assert office.totals(operator="alder") == office.totals(operator="birch") == {"rental": "20.70"}


def test_the_tier_is_the_highest_that_the_commitment_reaches(office):
    office.operators("alder", start="2025-01-01")
    office.load("services", services(home("H")))
    percents = enumerate((9.99, 10, 14.9, 15, 19.99, 20, 45), 1)
    office.load("terms", terms(*(f"alder uptake-commitment {p} 2025-0{m}-01" for m, p in percents)))
    office.bill("2025-07")
    amounts = list(office.totals(by="start").values())
    assert amounts == ["20.70", "19.95", "19.95", "19.53", "19.53", "19.10", "19.10"]


def test_add_ons_and_facilities_are_counted_like_homes(office):
    office.operators("alder", start="2025-02-01")
    office.load(
        "services",
        services(
            home("A", more="sla=enhanced backbone_ring=yes"),
            home("B", more="sla=premium"),
            "alder power-500w 2024-01-01 service=P quantity=3",
        ),
    )
    changes = ("service=B sla=standard", "service=P quantity=5")
    office.load("orders", orders(*(f"alder regrade - 2025-02-10 {change}" for change in changes)))
    office.bill("2025-02", "2025-03")
    # A: 20.70 + 5.31 + 3.71. B: 20.70 + 9.55. P: 53.07 each.
    assert by_service(office, "rental", "2025-02") == {"A": "29.72", "B": "30.25", "P": "159.21"}
    assert by_service(office, "rental", "2025-03") == {"A": "29.72", "B": "20.70", "P": "265.35"}


def test_a_rack_reservation_is_billed_twelve_times_at_most(office):
    office.operators("alder", start="2025-01-01")
    office.load("services", services("alder rack-reservation 2024-03-15 service=OLD"))
    office.load(
        "orders",
        orders(
            "alder provide rack-reservation 2025-01-01 service=FIRST",
            "alder provide rack-reservation 2025-01-31 service=LAST",
            "alder regrade - 2025-06-10 service=LAST quantity=1",
        ),
    )
    office.bill("2025-03")
    office.bill("2026-04")
    # 106.14 a month. The old one's twelve are April 2024 to March 2025.
    assert by_service(office, "rental") == {"OLD": "318.42", "FIRST": "1273.68", "LAST": "1273.68"}
    assert office.faults() == []


def test_a_home_ceased_inside_six_months_pays_for_six(office):
    office.operators("alder", start="2024-12-01")
    lives = {
        "NEVER": ("2025-01-02", "2025-01-31"),
        "ONE": ("2025-01-31", "2025-02-01"),
        "FIVE": ("2025-01-01", "2025-06-30"),
        "SIX": ("2025-01-15", "2025-07-14"),
        "SERVED": ("2025-01-01", "2025-07-01"),
        "OLD-PRICE": ("2024-12-05", "2024-12-20"),
    }
    provides = (provide(name, life[0]) + " sla=premium" for name, life in lives.items())
    ceases = (f"alder cease - {life[1]} service={name}" for name, life in lives.items())
    office.load("services", services(home("LIVE", "2024-10-10"), "alder rack-1u 2024-11-01"))
    others = ("alder cease - 2025-01-10 service=LIVE", "alder cease - 2025-01-10")
    office.load("orders", orders(*provides, *ceases, *others))
    office.bill("2025-08")
    assert by_service(office, "termination") == {
        "NEVER": "124.20",  # 6 x 20.70, without the add-on
        "ONE": "103.50",
        "FIVE": "20.70",
        "OLD-PRICE": "122.34",  # 6 x 20.39
        "LIVE": "62.10",  # billed for November to January
    }


def test_a_late_cease_and_a_back_dated_commitment_correct_billed_months(office):
    office.operators("alder", start="2025-01-01")
    office.load("services", services(home("STAYS")))
    office.load("orders", orders(provide("H", "2025-01-10")))
    office.bill("2025-03")
    office.load("orders", orders("alder cease - 2025-02-28 service=H order=LATE"))
    office.bill("2025-04")
    assert by_service(office, "rental", "2025-04") == {"H": "-20.70", "STAYS": "20.70"}
    office.load("terms", terms("alder uptake-commitment 20 2025-01-02"))
    office.bill("2025-05")
    # January keeps its first day's price: 20.70 + 4 x 19.10.
    assert by_service(office, "rental") == {"H": "19.10", "STAYS": "97.10"}
    assert by_service(office, "termination") == {"H": "95.50"}  # 5 x 19.10
    assert office.faults() == []


def shortfalls(office):
    found = office.totals(by="start", kind="rental", service=None)
    return {f"{day:%Y-%m}": amount for day, amount in found.items()}


@pytest.mark.parametrize(
    ("delivered", "expected"),
    [
        # 15% of 101 homes is 15.15. At 23.24, 90% less 10 costs 84.48, and 100% less 10 119.69.
        ("2020-02-01", {"2025-02": "84.48", "2025-03": "84.48"}),
        ("2020-02-02", {"2025-03": "84.48"}),
        ("2018-08-01", {"2025-01": "84.48", "2025-02": "119.69", "2025-03": "119.69"}),
        ("2018-08-31", {"2025-01": "84.48", "2025-02": "84.48", "2025-03": "119.69"}),
    ],
)
def test_an_areas_floor_comes_at_60_and_78_months_from_its_delivery(office, delivered, expected):
    office.operators("alder", start="2025-01-01")
    office.load("areas", AREAS + f"north,1,101,{delivered},2010-01-01")
    office.load("terms", terms("alder uptake-commitment 15 2018-01-01"))
    office.load("services", services(home("H", more="quantity=10")))
    office.bill("2025-03")
    assert shortfalls(office) == expected


def test_each_area_has_its_own_floor_and_late_facts_correct_it(office):
    office.operators("alder", start="2025-01-01")
    old = "{},1,{},2015-01-01,2015-01-01\n".format
    office.load("areas", AREAS + old("north", 100) + old("south", 100))
    office.load("terms", terms("alder uptake-commitment 10 2015-01-01"))
    full = "alder home-area-pop 2024-01-01 service=S area=south quantity=50"
    office.load("services", services(full, "alder rack-1u 2024-01-01 area=north"))
    office.bill("2025-02")
    assert shortfalls(office) == {"2025-01": "236.70", "2025-02": "236.70"}  # 10 x 23.67

    office.load("orders", orders(provide("H", "2025-01-31")))
    office.bill("2025-03")
    assert shortfalls(office) == {"2025-01": "236.70", "2025-02": "213.03", "2025-03": "213.03"}
    office.load("areas", AREAS + old("north", 10))
    office.bill("2025-04")
    assert shortfalls(office) == {"2025-01": "23.67"}
    assert office.faults() == []


def test_a_home_needs_a_known_area(office):
    office.operators("alder", start="2025-01-01")
    nowhere = "alder provide home-area-pop 2025-01-05"
    assert "needs an area" in office.refusal("orders", orders(nowhere))
    assert "'west'" in office.refusal("orders", orders(f"{nowhere} area=west"))
    assert "needs an area" in office.refusal("services", services("alder home-area-pop 2024-01-05"))


def test_areas_loaded_again_leave_nothing_to_rate_again(office):
    marks = Change.objects.count()
    office.load("areas", AREAS + "north,1,1000,2024-01-01,2024-01-01")
    assert Change.objects.count() == marks


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("south,2,-1,2024-01-01,2024-01-01", "whole number"),
        ("south,2,1.5,2024-01-01,2024-01-01", "whole number"),
        ("south,2,10,,2024-01-01", "delivered"),
        ("south,1,10,2024-01-01,2024-06-01", "cohort start on 2024-01-01"),
        ("a,2,10,2024-01-01,2024-01-01\nA,2,11,2024-01-01,2024-01-01", "other values"),
    ],
)
def test_a_bad_areas_file_stores_nothing(office, rows, cause):
    assert cause in office.refusal("areas", AREAS + rows)
    assert Area.objects.count() == 1


def test_a_cohort_that_a_spreadsheet_wrote_with_a_point_is_the_same_cohort(office):
    outcome = office.load("areas", AREAS + "north,1.0,1000,2024-01-01,2024-01-01")
    assert str(outcome) == "1 unchanged"
