"""Usage and its discounts from bill to bill. Every story ends with `verify` finding nothing.

From 2017 an MB port costs 4.0374 at 500 kbps and 4.7317 at 1,000; an NGA port 5.1334 and 6.0162.
"""

import json
from datetime import date

import pytest

from orders.actions.measured import accept_samples, withdraw_acceptance
from tests.metering import clock_times, ports, traffic
from tests.shorthand import orders, services, terms
from wholesale.facts.audit import Author
from wholesale.values.problems import Refused

VLAN = "alder mb-vlan 2012-01-01 service=V"


@pytest.fixture
def start(office):
    def with_lines(*phrases, on="2018-06-01"):
        office.operators("alder", "birch", start=on)
        office.load("services", services(*phrases))

    yield with_lines
    assert office.faults() == []


def billed(office, month, operator="alder"):
    """Issue the month's bills, and give the usage and discounts on one of them."""
    office.bill(month)
    return office.totals(month, operator, by="item", kind__in=["usage", "discount"])


def held(office):
    return sorted(f"{h.bill.operator.code} {h.item} {h.since:%Y-%m}" for h in office.holds())


def accept(office, operator="alder", **changes):
    decision = {"tariff": "mb-usage", "month": date(2018, 6, 1), "reason": "The poller was down"}
    return accept_samples(office.operator(operator), author=Author(), **decision | changes)


def test_the_worked_example_in_the_manual(office, start):
    start(VLAN, "alder mb-vlan 2012-01-01 service=W", *ports(20, "mb-8"))
    office.load("orders", orders("alder provide mb-24 2018-06-12"))
    office.load("terms", terms("alder becs-regions 5 2018-01-01"))
    office.load("traffic", traffic("2018-06", 5, V=[30] * 432 + [6] * 8208, W=4))
    assert billed(office, "2018-07") == {"mb-usage": "82.77", "becs-usage": "-9.93"}
    working = json.loads(office.charges(kind="usage").get().working)
    figures = ("expected", "present", "dropped", "mbps", "at", "ports", "kbps", "step", "price")
    assert [working[name] for name in figures] == [
        *(8640, 8640, 432, "10", "2018-06-02 12:00+01:00"),
        *("20.5", "487.8049", 500, "4.0374"),
    ]


def test_usage_is_billed_once_in_arrears_and_never_from_before_the_start(office, start):
    start(VLAN, *ports(10, "mb-8"))
    for month in ("2018-05", "2018-06", "2018-07"):
        office.load("traffic", traffic(month, 5, V=10 if month == "2018-07" else 5))
    assert billed(office, "2018-06") == {}
    assert billed(office, "2018-07") == {"mb-usage": "40.37"}
    assert billed(office, "2018-08") == {"mb-usage": "47.32"}
    assert held(office) == []


def test_replaced_samples_correct_an_old_month_and_its_discount(office, start):
    start(VLAN, *ports(10, "mb-8"))
    office.load("terms", terms("alder becs-regions 10 2018-06-01"))
    office.load("traffic", traffic("2018-06", 5, V=5))
    assert billed(office, "2018-07") == {"mb-usage": "40.37", "becs-usage": "-9.69"}
    office.load("traffic", traffic("2018-06", 5, V=[10] * 432))
    assert billed(office, "2018-08") == {}  # all of them are dropped
    office.load("traffic", traffic("2018-06", 5, V=[10] * 433))
    assert office.faults() == []
    # 47.32 - 40.37, and 24% of each: 11.36 - 9.69
    assert billed(office, "2018-09") == {"mb-usage": "6.95", "becs-usage": "-1.67"}
    assert office.charges("2018-09", kind="usage").get().corrects.invoice.month == date(2018, 7, 1)
    office.load("traffic", traffic("2018-06", 5, V=0))
    assert billed(office, "2018-10") == {"mb-usage": "-47.32", "becs-usage": "11.36"}


def test_a_sample_late_on_a_utc_day_corrects_the_next_month(office, start):
    start(VLAN, *ports(10, "mb-8"))
    office.load("traffic", traffic("2018-06", 5, V=[5] + [10] * 432 + [5] * 8207))
    assert billed(office, "2018-07") == {"mb-usage": "40.37"}
    office.bill("2018-08")
    office.load("traffic", "circuit,time,down_mbps\nV,2018-05-31T23:00Z,10")
    assert billed(office, "2018-09") == {"mb-usage": "6.95"}


def test_late_and_voided_orders_change_the_ports_of_a_billed_month(office, start):
    start(VLAN, *ports(9, "mb-8"), *ports(1, "mb-8-sa"), *ports(2, "connect"))
    office.load("traffic", traffic("2018-06", 5, V=5))
    office.load("orders", orders("alder cease - 2018-07-01 service=alder-mb-8-1 order=C"))
    assert billed(office, "2018-07") == {"mb-usage": "40.37"}
    office.bill("2018-08")
    leaves = "birch transfer - 2018-06-30 service=alder-mb-8-0"
    office.load("orders", orders(leaves))
    # 5,000 / 9.5 = 526.3, so 550 kbps: 0.70785 x ln 350 = 4.1465, x 9.5 = 39.39
    assert billed(office, "2018-09") == {"mb-usage": "-0.98"}
    assert "birch mb-usage 2018-06" in held(office)
    office.load("orders", orders(f"{leaves} void=yes"))
    assert billed(office, "2018-10") == {"mb-usage": "0.98"}
    assert not [hold for hold in held(office) if "birch" in hold]


def test_a_back_dated_price_corrects_usage(office, start):
    start(VLAN, *ports(1, "mb-8"), on="2014-06-01")
    office.load("traffic", traffic("2014-06", 5, V=12.345))
    assert billed(office, "2014-07") == {"mb-usage": "185.18"}  # 185.175
    office.bill("2014-08")
    office.prices("item,from,amount\nmb-usage-mbps,2014-06-01,10")
    assert billed(office, "2014-09") == {"mb-usage": "-61.73"}  # 123.45 - 185.18


def test_a_transferred_circuit_counts_for_whoever_had_it_that_day(office, start):
    start(
        VLAN, "alder mb-vlan 2012-01-01 service=W", *ports(10, "mb-8"), *ports(10, "mb-8", "birch")
    )
    office.load("traffic", traffic("2018-06", 5, V=[0] * 4320 + [5] * 4320, W=5))
    assert billed(office, "2018-07") == {"mb-usage": "47.32"}
    office.load("orders", orders("birch transfer - 2018-06-16 service=V"))
    assert billed(office, "2018-08") == {"mb-usage": "-6.95"}
    assert (
        "4,320 of 8,640"
        in next(h for h in office.holds() if h.bill.operator.code == "birch").reason
    )
    accept(office, "birch")
    assert billed(office, "2018-09", "birch") == {"mb-usage": "40.37"}


def test_holds_are_carried_until_the_samples_arrive(office, start):
    start(VLAN, *ports(10, "mb-8"))
    office.bill("2018-07", "2018-09")
    assert held(office) == [f"alder mb-usage 2018-0{month}" for month in (6, 7, 8)]
    office.load("traffic", traffic("2018-07", 5, V=5))
    assert billed(office, "2018-10") == {"mb-usage": "40.37"}
    assert held(office) == [f"alder mb-usage 2018-0{month}" for month in (6, 8, 9)]
    assert all(hold.acceptable for hold in office.holds())


def test_a_thin_month_is_accepted_and_later_samples_still_correct_it(office, start):
    start(VLAN, *ports(10, "mb-8"))
    office.load("terms", terms("alder becs-regions 10 2018-06-01"))
    office.load("traffic", traffic("2018-06", 5, V=[5] * 100))
    assert billed(office, "2018-07") == billed(office, "2018-08") == {}
    assert {"alder mb-usage 2018-06", "alder becs-usage 2018-06"} < set(held(office))
    accepted = accept(office)
    assert billed(office, "2018-09") == {"mb-usage": "40.37", "becs-usage": "-9.69"}
    assert not [hold for hold in held(office) if "2018-06" in hold]
    withdraw_acceptance(accepted, author=Author())
    assert billed(office, "2018-10") == {}
    assert "alder mb-usage 2018-06" in held(office)
    office.load("traffic", traffic("2018-06", 5, V=10))
    assert billed(office, "2018-11") == {"mb-usage": "6.95", "becs-usage": "-1.67"}


@pytest.mark.parametrize("wrong", [{"tariff": "mb"}, {"reason": " "}])
def test_an_acceptance_needs_a_tariff_and_a_reason(office, start, wrong):
    start(VLAN)
    with pytest.raises(Refused, match=next(iter(wrong))):
        accept(office, **wrong)


def test_traffic_with_no_ports_is_billed_when_they_are_loaded(office, start):
    start(VLAN)
    office.load("traffic", traffic("2018-06", 5, V=5))
    assert billed(office, "2018-07") == {}
    assert [("no ports" in h.reason, h.acceptable) for h in office.holds()] == [(True, False)]
    office.bill("2018-08")
    office.load("services", services(*ports(10, "mb-8")))
    assert billed(office, "2018-09") == {"mb-usage": "40.37"}


def test_nga_counts_bitstream_plus_and_vea_on_the_day_in_a_month_with_a_repeated_hour(
    office, start
):
    lines = [*ports(7, "bp-fttc-sa"), *ports(1, "bp-ftth-150-sa"), *ports(1, "vea-100-qos0-sa")]
    others = [*ports(2, "vua-fttc-sa"), *ports(1, "mb-8")]
    start("alder bpu 2017-01-01 service=B", *lines, *others, on="2018-10-01")
    office.load("orders", orders("alder PB bp-fttc-pots 2018-10-28", "alder cease - 2018-10-29"))
    # 2,980 intervals drop 149. The 28th has 100, and so gives the 150th highest.
    mbps = [{"28": 5, "29": 9}.get(at[8:10], 1) for at in clock_times("2018-10", 15)]
    office.load("traffic", traffic("2018-10", 15, B=mbps))
    assert billed(office, "2018-11") == {"nga-usage": "51.33"}
    assert json.loads(office.charges(kind="usage").get().working)["present"] == 2980


def test_handover_follows_a_late_notice_and_a_late_change_of_node(office, start):
    start("alder bpu 2017-01-01 service=C", *ports(10, "bp-fttc-sa"))
    facts = "service,operator,product,since,region,weil_region,weil_node"
    office.load("services", f"{facts}\nB,alder,bpu,2017-01-01,Urban A,Urban A,PRP")
    office.load("traffic", traffic("2018-06", 15, B=4, C=1))
    assert billed(office, "2018-07") == {"nga-usage": "51.33"}
    office.bill("2018-08")
    office.load("terms", terms("alder regional-handover yes 2018-05-02"))
    assert billed(office, "2018-09") == {"regional-handover": "-12.73"}  # 51.33 x 4/5 x 31%
    office.load("orders", orders("alder regrade bpu 2018-06-30 service=B weil_node=BDT"))
    assert billed(office, "2018-10") == {"regional-handover": "12.73"}


def test_the_becs_discount_on_ip_rentals_is_billed_and_corrected_with_them(office, start):
    start(*ports(3, "rapid-ip"), *ports(1, "mb-8"), on="2016-12-01")
    office.load(
        "terms", terms("alder becs-regions 5 2016-01-01", "alder becs-regions 13 2017-02-02")
    )
    assert billed(office, "2016-12") == {}
    assert billed(office, "2017-01") == {"becs-rentals": "-2.52"}  # 42.00 x 6%
    leaves, joins = (
        "alder cease - 2017-01-11 service=alder-rapid-ip-0",
        "alder PB connect 2017-01-22",
    )
    office.load("orders", orders(leaves, joins))
    # January is now 28.00 + 4.52 + 3.06, so 2.13 off; February is 37.48, so 2.25 off.
    assert billed(office, "2017-02") == {"becs-rentals": "-1.86"}
    assert billed(office, "2017-03") == {"becs-rentals": "-5.85"}  # 37.48 x 15.6%
    office.prices("item,from,to,amount\nrapid-ip,2017-02-01,2017-02-28,10.00")
    assert billed(office, "2017-04") == {"becs-rentals": "-5.37"}  # 2.25 - 1.77 - 5.85


def test_kronos_sessions_count_in_the_month_that_they_start(office, start):
    start("alder kronos 2012-01-01 service=1", "alder kronos 2012-01-01 service=2")
    office.load(
        "sessions",
        """
        service,start,minutes
        1,2018-05-31 23:59,5000
        1,2018-05-31T23:00Z,700
        1,2018-06-30 23:59,600
        1,2018-06-30T23:00Z,1201
        2,2018-06-10 10:00,9000
        """,
    )
    assert billed(office, "2018-07") == {"kronos-minute": "17.00"}  # 100 x 0.02, and the cap
    assert billed(office, "2018-08") == {"kronos-minute": "0.02"}
    office.load("sessions", "service,start,minutes\n1,2018-06-30 23:59,60")
    assert billed(office, "2018-09") == {"kronos-minute": "-2.00"}


def test_kronos_limits_are_whole_in_a_part_month_and_only_its_own_days_count(office, start):
    start("alder kronos 2012-01-01 service=1", "alder kronos 2012-01-01 service=2")
    rows = ["1,2018-06-02,1300", "1,2018-06-20,1250", "2,2018-06-02,1210", "2,2018-06-20,900"]
    office.load("sessions", "\n".join(["service,start,minutes", *rows]))
    assert billed(office, "2018-07") == {"kronos-minute": "30.00"}
    office.bill("2018-08")
    changes = "birch XB - 2018-06-20 service=1", "alder UB connect 2018-06-20 service=2"
    office.load("orders", orders(*changes))
    assert billed(office, "2018-09") == {"kronos-minute": "-27.80"}  # 2.00 + 0.20 - 30.00
    assert office.totals("2018-09", "birch", kind="usage") == {"usage": "1.00"}
