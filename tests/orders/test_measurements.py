"""Loading traffic and sessions."""

from datetime import datetime
from decimal import Decimal

import numpy as np
import pytest

from orders.models import Service, Session, TrafficDay
from orders.traffic.packing import BPS_PER_MBPS, GAP, MOST_MBPS, pack, unpack
from orders.traffic.queries import samples_of
from tests.shorthand import services

HEADER = "circuit,time,down_mbps,up_mbps,class"


@pytest.fixture
def office(office):
    office.operators("alder", start="2018-01-01")
    lines = {"V": "mb-vlan", "B": "bpu", "01": "kronos"}
    phrases = [f"alder {product} 2015-01-01 service={name}" for name, product in lines.items()]
    office.load("services", services(*phrases))
    return office


def samples(*rows):
    return "\n".join([HEADER, *rows])


def sessions(*rows):
    return "\n".join(["service,start,minutes", *rows])


def stored(start, count, circuit="V", minutes=5, direction=0):
    """Bits a second, from a time in UTC."""
    first = int(datetime.fromisoformat(f"{start}Z").timestamp()) // (60 * minutes)
    service = Service.objects.get(reference=circuit).pk
    ((_, classes),) = samples_of([service], minutes, range(first, first + count))
    return classes["ST"][direction].tolist()


def test_packing_keeps_every_rate_and_gap():
    days = np.resize([GAP, 0, 1, 2**32, MOST_MBPS * BPS_PER_MBPS], (3, 2, 96))
    assert (unpack(pack(days), 15) == days).all()


@pytest.mark.parametrize("delimiter", ",;")
@pytest.mark.parametrize("neighbour", ["1", "null"])
def test_a_rate_is_kept_to_the_bit_whatever_else_is_in_its_file(office, delimiter, neighbour):
    cells = ["7267.9096951", "0.0000025", "0.1234565", "1.5e+02", "0", "", "NaN", neighbour]
    rows = [f"V,2018-01-01 00:{5 * n:02},{cell}" for n, cell in enumerate(cells)]
    office.load("traffic", samples(*rows).replace(",", delimiter))
    assert stored("2018-01-01T00:00", 7) == [7267909695, 3, 123457, 150_000_000, 0, GAP, GAP]


def test_every_digit_of_a_double_is_taken_even_near_a_half_or_in_the_repeated_hour(office):
    rows = "V,2018-10-28 00:55,12.345678499999999", "V,2018-10-28 01:00,0.30000000000000004"
    office.load("traffic", samples(*rows))
    assert stored("2018-10-27T23:55", 2) == [12_345_678, 300_000]


def test_every_bad_sample_is_named_and_nothing_is_stored(office):
    bad = {
        "V,2018-01-01 00:05,-0.0000001": "negative",
        "V,2018-01-01 00:10,1,-2": "up_mbps",
        "V,2018-01-01 00:15,lots": "lots",
        "V,2018-01-01 00:20,n/a": "n/a",
        "V,2018-01-01 00:25,inf": "inf",
        "V,2018-01-01 00:30,1_0": "1_0",
        "V,2018-01-01 00:35,7000000000": "another unit",
        "X,2018-01-01 00:00,1": "unknown circuit",
        "01,2018-01-01 00:00,1": "kronos",
        ",2018-01-01 00:00,1": "empty",
        "V,,1": "empty",
        "V,2018-02-30 00:00,1": "time",
        "V,2018-03-25 01:30,1": "skipped",
        "B,2018-01-01 00:00,1,,XX": "class",
        "V,2018-01-01 00:00,1,,EF": "class",
        "V,2018-01-01 00:40,1,,,9": "no heading",
        "V,2018-01-01T01:00+01:00,2": "row 2 gives",
    }
    message = office.refusal("traffic", samples("V,2018-01-01 00:00,1", *bad))
    for number, cause in enumerate(bad.values(), 3):
        assert any(f"row {number}" in line and cause in line for line in message.splitlines()), (
            cause
        )
    assert not TrafficDay.objects.exists()


@pytest.mark.parametrize("cell", ["-1", "inf", "1_0", "1e8"])
def test_a_bad_rate_is_refused_among_nothing_but_numbers(office, cell):
    file = samples("V,2018-01-01 00:00,1,1,", f"V,2018-01-01 00:05,{cell},1,")
    assert "row 3" in office.refusal("traffic", file)


def test_a_sample_loaded_again_replaces_only_itself(office):
    first = samples(*(f"V,2018-01-01 00:{minute},1,2" for minute in ("00", "05", "10", "10")))
    assert str(office.load("traffic", first)) == "3 new"
    assert str(office.load("traffic", first)) == "3 unchanged"
    again = samples("V,2018-01-01 00:05,3", "V,2018-01-01 00:10,null", "V,2018-01-01 00:15,4")
    assert str(office.load("traffic", again)) == "1 new, 2 replaced"
    assert stored("2018-01-01T00:00", 4) == [10**6, 3 * 10**6, GAP, 4 * 10**6]
    assert stored("2018-01-01T00:00", 2, direction=1) == [2 * 10**6, GAP]


def test_days_between_those_of_a_file_are_left_alone(office):
    office.load("traffic", samples("V,2018-01-02 00:00,2"))
    office.load("traffic", samples("V,2018-01-01 00:00,1", "V,2018-01-03 00:00,3"))
    assert stored("2018-01-01T00:00", 577)[::288] == [10**6, 2 * 10**6, 3 * 10**6]


def test_rows_keep_their_numbers_deep_in_a_long_file(office):
    rows = ["V,2018-01-01 00:00,1,,"] * 5300
    message = office.refusal("traffic", samples(*rows, "", "V,2018-01-01 00:05,1,,,9"))
    assert "row 5303" in message


def test_the_first_pass_of_the_repeated_hour_is_summer_time_for_each_circuit(office):
    rows = [f"{circuit},2018-10-28 01:00,{mbps}" for mbps in (1, 2) for circuit in "VB"]
    office.load("traffic", samples(*rows))
    assert stored("2018-10-28T00:00", 13)[::12] == [10**6, 2 * 10**6]
    assert stored("2018-10-28T00:00", 5, "B", 15)[::4] == [10**6, 2 * 10**6]
    assert "row 6" in office.refusal("traffic", samples(*rows, "V,2018-10-28 01:00,3"))


def test_a_stamp_that_is_a_little_off_goes_to_the_nearest_interval(office):
    office.load("traffic", samples("V,2018-01-01 00:00:04,1", "V,2018-01-01 00:04:58,2"))
    assert stored("2018-01-01T00:00", 2) == [10**6, 2 * 10**6]


def test_finer_samples_are_averaged_and_the_load_says_so(office):
    rows = [f"B,2018-01-01 {n // 12:02}:{n % 12 * 5:02},{n}" for n in range(36)]
    assert "averaged" in office.load("traffic", samples(*rows)).notes[0]
    assert stored("2018-01-01T00:00", 2, "B", 15) == [10**6, 4 * 10**6]


def test_samples_from_days_out_of_service_are_kept_and_the_load_says_so(office):
    outcome = office.load("traffic", samples("V,2014-12-31 23:55,1", "V,2015-01-01 00:00,1"))
    assert str(outcome) == "2 new"
    assert outcome.notes == ["V: samples are not billed while it is out of service (1 here)."]


def test_every_bad_session_is_named_and_nothing_is_stored(office):
    bad = {
        "01,2018-01-02 10:00,-1": "negative",
        "01,2018-01-03 10:00,long": "long",
        "01,2018-01-04 10:00,": "empty",
        "1,2018-01-05 10:00,1": "our records have 01",
        "2,2018-01-05 10:00,1": "unknown service",
        "01,2018-03-25 01:30,1": "skipped",
        "01,2018-01-01 10:00,6": "earlier row",
    }
    message = office.refusal("sessions", sessions("01,2018-01-01 10:00,5", *bad))
    for number, cause in enumerate(bad.values(), 3):
        assert any(f"row {number}" in line and cause in line for line in message.splitlines()), (
            cause
        )
    assert not Session.objects.exists()


def test_a_session_loaded_again_replaces_the_earlier_one(office):
    first = sessions("01,2018-10-28 01:30,5", "01,2018-10-28 01:30,6.5")
    assert str(office.load("sessions", first)) == "2 new"
    assert str(office.load("sessions", first)) == "2 unchanged"
    assert str(office.load("sessions", sessions("01,2018-10-28T00:30Z,7"))) == "1 replaced"
    assert [session.minutes for session in Session.objects.order_by("start")] == [7, Decimal("6.5")]
