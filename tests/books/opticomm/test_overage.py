"""Overage in September 2022. At 8.00 over 30 days, 150 Mbps for one day costs 40.00."""

import pytest

from orders.models import Capacity
from tests.shorthand import orders, services


@pytest.fixture(autouse=True)
def operators(office):
    office.operators("alder", "birch", start="2022-09-01")
    nnis = (f"{who} opmega 2022-07-01 service=NNI-{who} state=WA" for who in ("alder", "birch"))
    office.load("services", services(*nnis))


def in_place(office, *lines):
    """`C1 cvc-tc4 VIC`, then any other facts. They are alder's."""
    phrases = (
        f"alder {product} 2022-07-01 service={name} state={state} {' '.join(rest)}"
        for name, product, state, *rest in map(str.split, lines)
    )
    office.load("services", services(*phrases))


def capacity(*rows):
    return "\n".join(["circuit,time,mbps", *rows])


def usage(office, *rows):
    """The bill for October, by service area."""
    office.load("capacity", capacity(*rows))
    office.bill("2022-10", operator="alder")
    found = office.totals(by="description", kind="usage")
    return {name.rpartition(" ")[2]: amount for name, amount in found.items()}


def test_the_peak_is_taken_from_seven_in_the_evening_to_midnight(office):
    spells = {
        "VIC": ("10 09:00", "10 19:00"),  # lowered just in time
        "NSW": ("10 09:00", "10 19:01"),
        "QLD": ("10 23:59", "11 00:00"),
        "SA": ("11 00:00", "11 18:59"),
        "WA": ("10 19:00", "11 19:00"),
        "TAS": ("10 20:00", "11 20:00"),
    }
    in_place(office, *(f"{state} cvc-tc4 {state}" for state in spells))
    rows = (
        f"{state},2022-09-{time},{mbps}"
        for state, times in spells.items()
        for time, mbps in zip(times, (1400, 0), strict=True)
    )
    # A day costs (1400 - 1100) x 8 / 30.
    assert usage(office, *rows) == {"NSW": "80.00", "QLD": "80.00", "WA": "80.00", "TAS": "160.00"}


def test_days_are_in_aest_even_in_summer(office):
    in_place(office, "A cvc-tc4 VIC", "B cvc-tc4 NSW")
    raised = (f"{name},2022-10-20 12:00,4200" for name in "AB")
    office.load("capacity", capacity(*raised, "A,2022-10-20T09:00Z,0", "B,2022-10-20T09:01Z,0"))
    office.bill("2022-11", operator="alder")
    assert office.totals(by="description") == {"TC-4 overage: NSW": "800.00"}  # 3100 x 8 / 31


def test_the_peak_is_of_the_sum_and_not_the_sum_of_the_peaks(office):
    in_place(office, "A cvc-tc4 VIC", "B cvc-tc4 VIC")
    moved = ("A,2022-09-30 10:00,2000", "B,2022-09-30 21:00,2000", "A,2022-09-30 21:00,0")
    assert usage(office, *moved) == {"VIC": "240.00"}  # 900 x 8 / 30


def test_act_is_part_of_nsw_and_nt_of_sa_and_states_do_not_share(office):
    in_place(
        office,
        *(f"{state} cvc-tc4 {state}" for state in ("ACT", "NSW", "NT", "VIC")),
        "L1 ebs4000 ACT quantity=50",
        "L2 ebs4000 NSW quantity=25",
        "L3 ebs2000 SA quantity=100",
        "L4 ebs4000 TAS quantity=500",
    )
    booked = {"ACT": 1000, "NSW": 1000, "NT": 1500, "VIC": 1200}
    assert usage(office, *(f"{c},2022-08-15 00:00,{mbps}" for c, mbps in booked.items())) == {
        "NSW": "5200.00",  # (2000 - 75 x 18) x 8
        "SA": "2400.00",  # (1500 - 100 x 12) x 8
        "VIC": "800.00",  # (1200 - 1100) x 8
    }


def test_inclusions_follow_the_lines_day_by_day_and_a_spare_day_offsets_nothing(office):
    in_place(office, "C cvc-tc4 VIC", "L ebs2000 VIC quantity=100")
    changes = ("alder upgrade ebs4000 2022-09-11 service=L", "birch XB - 2022-09-21 service=L")
    office.load("orders", orders(*changes))
    # Ten days each with 1200, 1800 and the least of 1100 included: (300 + 0 + 400) x 10 x 8 / 30.
    assert usage(office, "C,2022-09-01 00:00,1500") == {"VIC": "1866.67"}


def test_a_month_is_rounded_once(office):
    in_place(office, "C cvc-tc4 VIC")
    # Three days of 100 x 8 / 30 = 26.67 would make 80.01.
    assert usage(office, "C,2022-09-28 00:00,1200") == {"VIC": "80.00"}


def test_a_circuit_counts_for_whoever_has_it_that_day(office):
    in_place(office, "C cvc-tc4 VIC")
    moves = ("birch transfer - 2022-09-04 service=C", "birch cease - 2022-09-06 service=C")
    office.load("orders", orders(*moves))
    office.load("capacity", capacity("C,2022-08-01 00:00,1400"))
    office.bill("2022-10")
    assert office.totals(by="invoice__operator__code") == {"alder": "240.00", "birch": "160.00"}


def test_tc1_takes_any_value_has_no_minimum_and_stands_apart(office):
    in_place(
        office,
        "C cvc-tc1 VIC",
        "D cvc-tc4 VIC",
        "L1 ebs50 VIC quantity=10 tc1=yes",
        "L2 ebs50 VIC quantity=7",
    )
    usage(office, "C,2022-09-01 00:00,5.5", "D,2022-09-01 00:00,1100")
    # (5.5 - 10 x 0.15) x 17.50
    assert office.totals(by="item", kind="usage") == {"overage-tc1": "70.00"}


def test_each_day_takes_its_own_price(office):
    in_place(office, "C cvc-tc4 VIC")
    office.prices("item,from,amount\noverage-tc4,2022-09-21,5.00")
    # 300 x (20 x 8 + 10 x 5) / 30
    assert usage(office, "C,2022-09-01 00:00,1400") == {"VIC": "2100.00"}


def test_overage_is_held_until_it_has_a_price(office):
    in_place(office, "C cvc-tc4 VIC")
    office.prices("item,from,amount\noverage-tc4,2022-09-01,TBC")
    assert usage(office, "C,2022-09-01 00:00,1400") == {}
    assert [hold.item for hold in office.holds()] == ["overage-tc4"]
    office.prices("item,from,amount\noverage-tc4,2022-09-01,6.00")
    office.bill("2022-11", operator="alder")
    assert (office.totals(), office.holds()) == ({"usage": "3600.00"}, [])  # 2 months of 300 x 6


def test_late_capacity_and_late_lines_correct_a_billed_month(office):
    in_place(office, "C cvc-tc4 VIC")
    assert usage(office, "C,2022-09-01 00:00,1400", "C,2022-10-01 00:00,0") == {"VIC": "2400.00"}
    office.load("capacity", capacity("C,2022-09-01 00:00,1500"))
    office.bill("2022-11", operator="alder")
    assert office.totals("2022-11") == {"usage": "800.00"}  # 100 x 8
    office.load("orders", orders("alder provide ebs4000 2022-09-16 state=VIC quantity=100"))
    office.bill("2022-12", operator="alder")
    assert office.totals("2022-12")["usage"] == "-1600.00"  # 400 x 8 x 15/30
    assert office.faults() == []


def test_tc4_goes_in_steps(office):
    in_place(office, "C cvc-tc4 VIC")
    for mbps in (25, 50.5, 550, 650, 10100, -50):
        assert "mbps" in office.refusal("capacity", capacity(f"C,2022-09-01 00:00,{mbps}"))
    good = (0, 50, 450, 500, 600, 10000)
    office.load("capacity", capacity(*(f"C,2022-09-0{n} 00:00,{m}" for n, m in enumerate(good, 1))))
    assert sorted(Capacity.objects.values_list("mbps", flat=True)) == list(good)


def test_the_steps_are_those_of_the_product_at_the_time(office):
    in_place(office, "C cvc-tc1 VIC")
    office.load("orders", orders("alder regrade cvc-tc4 2022-09-10 service=C"))
    assert "in steps" in office.refusal("capacity", capacity("C,2022-09-10 00:00,7"))
    office.load("capacity", capacity("C,2022-09-09 00:00,7"))
    assert Capacity.objects.count() == 1


def test_a_circuit_on_order_takes_its_bandwidth_ahead(office):
    office.load("orders", orders("alder provide cvc-tc4 - service=C state=VIC ordered=2022-09-01"))
    office.load("capacity", capacity("C,2022-09-02 00:00,1400"))
    office.load("orders", orders("alder provide cvc-tc4 2022-09-29 service=C state=VIC"))
    office.bill("2022-10", operator="alder")
    assert office.totals() == {"usage": "160.00"}  # 2 days of 300 x 8 / 30


def test_a_bad_capacity_file_stores_nothing(office):
    in_place(office, "C cvc-tc4 VIC")
    first = "C,2022-09-01 00:00,50"
    for row, cause in {
        "NNI-alder,2022-09-01 00:00,50": "not a circuit",
        "X,2022-09-01 00:00,50": "not a circuit",
        "C,2022-09-01 00:00,100": "another value",
        "C,soon,100": "time",
        "C,2022-09-02 00:00,": "mbps",
    }.items():
        assert cause in office.refusal("capacity", capacity(first, row))
    assert not Capacity.objects.exists()
