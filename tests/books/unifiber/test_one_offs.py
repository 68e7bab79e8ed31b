"""Patching, set-up, excess works and changed appointments."""

import pytest

from tests.books.loaded import by_service
from tests.shorthand import orders, terms

HOME = "alder provide home-area-pop 2025-01-10 area=north"


@pytest.fixture(autouse=True)
def alder(office):
    office.operators("alder", start="2024-06-01")
    office.load(
        "areas", "area,cohort,homes_passed,delivered,cohort_start\nnorth,1,9,2024-01-01,2024-01-01"
    )


def test_homes_and_ring_fibres_are_patched_unless_the_operator_does_it(office):
    office.load("terms", terms("alder own-patching yes 2025-01-20"))
    office.load(
        "orders",
        orders(
            "alder provide home-central-pop 2024-06-30 service=H area=north",
            "alder provide ring-fibre 2024-07-01 service=RING quantity=2",
            "alder provide home-area-pop 2025-01-20 service=OWN area=north",
            "alder cease - 2025-01-19 service=RING",
            "alder cease - 2025-01-20 service=H",
        ),
    )
    office.bill("2025-02")
    assert by_service(office, "connection") == {"H": "25.00", "RING": "30.00"}
    assert by_service(office, "cessation") == {"RING": "30.46"}  # 2 x 15.23


def test_a_facility_pays_its_set_up_where_it_has_one(office):
    products = ("rack-20u", "rack-1u", "rack-20u-extra", "power-1u", "rack-reservation")
    provides = (f"alder provide {code} 2025-02-01 service={code} quantity=2" for code in products)
    office.load("orders", orders(*provides))
    office.bill("2025-02")
    assert office.totals(by="item") == {"conn-rack-20u": "10613.64", "conn-rack-1u": "2122.72"}
    assert office.holds() == []


def test_works_beyond_the_standard_are_paid_by_the_metre(office):
    works = {
        "STANDARD": "trench_m=12 road_crossing_m=4 facade_m=15 aerial_m=50 other_room=no",
        "ROAD": "road_crossing_m=20",
        "TRENCH": "trench_m=14.5 road_crossing_m=4",
        "FACADE": "facade_m=16",
        "AERIAL": "aerial_m=60",
        "ROOM": "other_room=yes",
    }
    office.load("terms", terms("alder own-patching yes 2024-01-01"))
    again = ("alder cease - 2025-01-12 service=ROOM", f"{HOME} service=ROOM completed=2025-01-14")
    office.load("orders", orders(*(f"{HOME} service={n} {w}" for n, w in works.items()), *again))
    office.bill("2025-02")
    assert by_service(office, "connection") == {
        "TRENCH": "76.13",  # 2.5 x 30.45
        "FACADE": "4.69",
        "AERIAL": "26.60",
        "ROOM": "60.90",  # once: the work belongs to its order
    }


def test_what_has_no_published_price_is_held(office):
    office.load(
        "orders",
        orders(
            "alder provide home-area-pop 2024-06-10 area=north trench_m=9 facade_m=15",
            "alder charge pointless-intervention 2024-07-01",
            "alder charge splitter 2024-07-01 quantity=2",
        ),
    )
    office.bill("2024-07")
    assert {hold.item for hold in office.holds()} == {"excess-trench", "pointless-intervention"}
    assert office.totals() == {"connection": "25.00", "rental": "20.39", "ancillary": "418.28"}


@pytest.mark.parametrize(("kind", "before_july"), [("cancel", "350.00"), ("reschedule", "50.00")])
def test_a_changed_appointment_goes_by_its_notice(office, kind, before_july):
    late, very_late = "51.77", "109.62"
    changes = [
        ("2025-01-13T23:59", "2025-01-14T13:00", None),
        ("2025-01-14T07:00", "2025-01-14T13:00", None),
        ("2025-01-14T07:01", "2025-01-14T13:00", late),
        ("2025-01-14T06:01Z", "2025-01-14T13:00", late),
        ("2025-01-14T12:00", "2025-01-14T13:00", late),
        ("2025-01-14T12:00:30", "2025-01-14T13:00", very_late),
        ("2025-01-14T15:00", "2025-01-14T13:00", very_late),
        ("2025-01-14T06:45", "2025-01-14T07:30", very_late),
        ("2025-01-14T07:00", "2025-01-14T08:00", None),
        ("2025-01-13", "2025-01-14", None),
        ("2025-01-15", "2025-01-14T13:00", very_late),
        ("2024-07-01T08:00", "2024-07-01T13:00", "51.00"),
        ("2024-06-30T08:00", "2024-07-20T13:00", before_july),
        ("2024-06-10", "", before_july),
    ]
    phrases = (
        f"alder {kind} home-area-pop {completed} service=H{n} appointment={appointment}"
        for n, (completed, appointment, _) in enumerate(changes)
    )
    office.load("orders", orders(*phrases))
    office.bill("2025-02")
    expected = {f"H{n}": amount for n, (_, _, amount) in enumerate(changes) if amount}
    assert by_service(office, "cancellation") == expected


@pytest.mark.parametrize(
    "times",
    [
        "2025-01-14T08:00",
        "2025-01-14 appointment=2025-01-14T13:00",
        "2025-01-14T08:00 appointment=2025-01-14",
    ],
)
def test_a_change_that_cannot_be_timed_is_refused(office, times):
    refusal = office.refusal("orders", orders(f"alder cancel home-area-pop {times}"))
    assert "needs its appointment" in refusal


def test_an_amended_time_corrects_the_charge(office):
    change = "alder reschedule home-area-pop 2025-01-14T{} appointment=2025-01-14T13:00".format
    office.load("orders", orders(change("12:30")))
    office.bill("2025-02")
    office.load("orders", orders(change("11:30")))
    office.bill("2025-03")
    assert office.totals("2025-03") == {"cancellation": "-57.85"}  # 51.77 - 109.62
    assert office.faults() == []
