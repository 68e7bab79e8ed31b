"""Backhaul, multicast and call-outs."""

import pytest

from tests.shorthand import orders, services


@pytest.mark.parametrize(
    ("was", "order", "paid"),
    [
        (None, "provide bcs-45m-ibh 2015-07-10", "connection 11000.00"),
        (None, "provide becs-1g-csh 2016-07-10 ordered=2016-06-30", "connection 7500.00"),
        (None, "provide becs-weil 2020-07-10", "connection 50.00"),
        (None, "provide bpu 2018-07-10", "connection 50.00"),
        (None, "provide vam 2018-07-10", "connection 50.00"),
        (None, "provide mb-vlan 2018-07-10", None),
        (None, "provide bpm-300 2018-07-10", "connection 5000.00"),
        (None, "provide bpm-300 2018-07-10 resilient=yes", None),
        ("becs-500m-csh", "upgrade becs-1g-csh 2015-07-10", None),
        ("becs-1g-csh", "downgrade becs-500m-ibh 2015-07-10", "regrade 5000.00"),
        ("becs-1g-csh", "regrade becs-500m-csh 2015-07-10", "regrade 7500.00"),
        ("becs-1g-csh", "regrade becs-500m-csh 2016-07-10", None),  # both 8,510.00 by then
        ("becs-weil", "upgrade becs-weil 2020-07-10", "regrade 50.00"),
        ("becs-weil", "downgrade - 2020-07-10", "regrade 50.00"),
        ("becs-1g-csh", "migrate becs-weil 2020-07-10", "connection 50.00"),
        ("bcs-45m-csh", "migrate bcs-45m-csh 2015-07-10 distance_km=5", "connection 16000.00"),
        ("bpm-300", "upgrade bpm-500 2018-07-10", None),
    ],
)
def test_an_order_on_a_circuit_pays(line_on, one_offs, was, order, paid):
    line_on(order.split()[2], was)
    assert one_offs(f"alder {order}") == ([f"alder {paid}"] if paid else [])


@pytest.mark.parametrize(
    ("was", "order"),
    [
        (None, "provide becs-1g-csh 2016-07-01"),
        ("bcs-45m-csh", "migrate becs-1g-csh 2016-07-01"),
        ("becs-1g-csh", "upgrade becs-10g-csh 2017-01-01"),
    ],
)
def test_backhaul_is_withdrawn(office, line_on, was, order):
    line_on("2016-01-01", was)
    assert "withdrawn" in office.refusal("orders", orders(f"alder {order}"))


@pytest.mark.parametrize(
    ("circuit", "rentals"),
    [
        ("bcs-45m-csh distance_km=2", {"bcs-45m-csh": "4062.50"}),  # 16,250 / 4
        ("bcs-45m-csh distance_km=2.01", {"bcs-45m-csh": "4062.50", "backhaul-km": "437.50"}),
        ("bcs-stm1-csh distance_km=5", {"bcs-stm1-csh": "10000.00", "backhaul-km": "1312.50"}),
        ("bcs-45m-ibh distance_km=5", {"bcs-45m-ibh": "937.50"}),
        ("becs-1g-csh distance_km=5", {"becs-1g-csh": "2127.50"}),
        ("becs-weil", {"becs-weil": "235.00"}),  # 2,820 / 12
        ("bpm-300", {"bpm-300": "11225.00"}),
        ("bpm-300 resilient=yes", {}),
        ("vau", {}),
    ],
)
def test_a_circuit_rents_in_advance(office, line_on, circuit, rentals):
    line_on("2018-07-01", circuit)
    office.bill("2018-07")
    assert (office.totals(by="item"), office.holds()) == (rentals, [])


def test_a_circuit_keeps_its_distance_through_a_regrade(office, line_on, one_offs):
    line_on("2015-07-01", "bcs-45m-csh distance_km=4")
    one_offs("alder upgrade bcs-stm1-csh 2015-08-01", by="2015-10")
    assert office.totals(by="item") == {
        "bcs-45m-csh": "1368.89",  # 4,062.50 x 31/92
        "bcs-stm1-csh": "16630.43",  # 10,000.00 x 61/92 + 10,000.00
        "backhaul-km": "1750.00",  # 294.84 + 580.16 + 875.00
    }


@pytest.mark.parametrize(
    ("cease", "last_day"),
    [
        ("2020-01-31", "2020-02-29"),
        ("2020-02-01", "2020-03-31"),
        ("2020-01-20 ordered=2019-12-31", "2020-01-31"),
        ("2020-03-10 ordered=2020-01-05", "2020-03-09"),
    ],
)
def test_a_backhaul_rents_until_its_notice_is_served(office, line_on, one_offs, cease, last_day):
    line_on("2020-01-01", "becs-weil")
    assert one_offs(f"alder cease - {cease}", by="2020-05") == []
    assert str(max(charge.last_day for charge in office.charges())) == last_day


def test_leaving_a_backhaul_early_owes_all_its_rentals_from_the_end_of_notice(line_on, one_offs):
    line_on("2015-07-01", "bcs-45m-csh distance_km=3.2", "2015-01-16")
    # From 1 September to 15 January: (16,250 + 2 x 1,750) / 12 x (4 + 15/31)
    assert one_offs("alder cease - 2015-07-10", by="2015-09") == ["alder termination 7379.70"]


def test_a_backhaul_migration_waives_the_rest_and_starts_a_new_period(line_on, one_offs):
    line_on("2015-07-01", "becs-1g-csh", "2015-01-01")
    paid = one_offs("alder migrate becs-weil 2015-07-01", "alder cease - 2016-02-10", by="2016-04")
    assert paid == ["alder connection 50.00", "alder termination 705.00"]  # 235.00 x 3


@pytest.fixture
def multicast(office, line_on):
    """Two exchanges on 300 Mbps. Neither a resilient circuit nor birch's adds to it."""
    line_on("2018-07-01")
    office.load(
        "services",
        services(
            "alder bpe 2018-01-01 service=BPE quantity=2",
            "alder bpm-300 2018-01-01 service=BPM-1",
            "alder bpm-300 2018-01-01 service=BPM-R resilient=yes",
            "birch bpm-700 2018-01-01 service=BPM-B",
        ),
    )


@pytest.mark.parametrize("bills_before", ["2018-07", "2018-10"])
def test_bpe_follows_the_operators_capacity_by_the_day(office, multicast, bills_before):
    office.bill("2018-07", bills_before)
    office.load("orders", orders("alder provide bpm-400 2018-08-16 service=BPM-2"))
    office.bill("2018-11")
    assert office.totals("2018-07", item="bpe") == {"rental": "1125.00"}  # 2 x 2,250 / 4
    # 1,125.00 x 46/92 + 1,825.00 x 46/92, then a quarter of 2 x 3,650 / 4
    assert office.totals(item="bpe") == {"rental": "3300.00"}
    assert office.faults() == []


def test_bpe_does_not_see_capacity_ordered_for_after_the_cut_off(office, multicast):
    office.load("orders", orders("alder upgrade bpm-700 2018-08-16 service=BPM-1"))
    office.bill("2018-07", "2018-09")
    assert office.totals(by="invoice__month__month", item="bpe") == {7: "1125.00", 9: "350.00"}


def test_bpe_is_held_over_700_until_it_is_priced(office, multicast):
    office.load("orders", orders("alder provide bpm-500 2018-08-16 service=BPM-2"))
    office.bill("2018-07", "2018-11")
    assert office.totals(item="bpe") == {"rental": "1125.00"}  # The quarter stays as billed.
    assert [f"{h.item} {h.since}" for h in office.holds()] == ["bpe 2018-08-16", "bpe 2018-10-01"]

    office.prices("item,when,from,amount\nbpe,capacity=800,2018-01-01,4000")
    office.bill("2018-12")
    # 2,000.00 x (46/92 + 1), less the 1,125.00 x 46/92 that was billed for the held days
    assert office.totals("2018-12", item="bpe") == {"rental": "2437.50"}
    assert office.holds() == []


@pytest.mark.parametrize(
    ("item", "quantity", "amount"),
    [
        ("onsite", "0.25", "150.00"),
        ("onsite", "", "225.00"),  # an hour: 150 + 0.5 x 150
        ("onsite", "2", "375.00"),
        ("onsite-after-hours", "1.75", "525.00"),  # 300 + 0.75 x 300
        ("onsite-weekend", "4", "1200.00"),
        ("onsite-weekend", "5.5", "1650.00"),  # 1,200 + 1.5 x 300
        ("callout", "2", "150.00"),
        ("multicast-user", "101", "252.50"),
    ],
)
def test_a_charge_order_bills_its_item(office, line_on, one_offs, item, quantity, amount):
    line_on("2018-07-01")
    one_offs(f"alder charge {item} 2018-07-10 service= quantity={quantity}")
    assert office.totals() == {"ancillary": amount}
