"""The percentile and its price, with no database."""

import csv
from datetime import date
from decimal import Decimal
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from billing.mechanisms.allowances.arithmetic import rate_minutes
from billing.mechanisms.discounts.arithmetic import discount_usage
from billing.mechanisms.percentile.arithmetic import rate_traffic
from billing.mechanisms.percentile.traffic import Grid, Traffic
from billing.rules.charges import Held
from orders.rules.records import Line, Spell, as_facts
from orders.rules.situation import Network, RuleSituation
from orders.traffic.packing import GAP
from pricing.book_folder import find_book, read_book_folder
from pricing.rules.usage import Allowance, Discount, Percentile
from tests.metering import DUBLIN
from wholesale.values.periods import month_of, parse_month
from wholesale.values.terms import Terms

MB, NGA = "mb-usage", "nga-usage"


@cache
def book():
    return read_book_folder(find_book("open-eir")).book


def rule(mechanism, code):
    return next(rule for rule in book().rules(mechanism) if rule.code == code)


def published(name):
    with Path(__file__).with_name(name).open() as file:
        return list(csv.DictReader(file))


def account(month, *terms):
    rows = [(term, date.fromisoformat(day), value) for term, value, day in map(str.split, terms)]
    network = Network(book=book(), terms={1: Terms(rows)}, estate=lambda *_: [])
    return RuleSituation(network, 1, parse_month(month))


def summed(code, month, *circuits):
    """A circuit is its Mbps, or a dict of its facts and its Mbps by class.

    Mbps are one number for the month or a list from its start, or a pair of those: down and up.
    """
    tariff = rule(Percentile, code)
    traffic = Traffic(tariff, Grid(month_of(parse_month(month)), DUBLIN, tariff.minutes))

    def bps(mbps):
        values = mbps if isinstance(mbps, list) else [mbps] * traffic.expected
        values = values + [None] * (traffic.expected - len(values))
        return [GAP if value is None else round(value * 10**6) for value in values]

    for circuit in circuits:
        given = circuit if isinstance(circuit, dict) else {"ST": circuit}
        facts = as_facts({name: value for name, value in given.items() if name.islower()})
        classes = {
            name: np.array([*map(bps, mbps if isinstance(mbps, tuple) else (mbps, None))])
            for name, mbps in given.items()
            if name.isupper()
        }
        line = Line(1, "bpu" if code == NGA else "mb-vlan", 1, facts)
        traffic.add([Spell(line, traffic.grid.month)], classes)
    return traffic


def metered(code, month, *circuits, ports=1000, accepted=False):
    ports_on = ports if callable(ports) else lambda day: ports
    traffic = summed(code, month, *circuits)
    return rate_traffic(traffic, account=account(month), ports_on=ports_on, accepted=accepted)


def outcome(charge):
    return charge and (charge.reason if isinstance(charge, Held) else str(charge.amount))


def usage(*args, **options):
    return outcome(metered(*args, **options).charge)


def test_the_curve_gives_all_176_published_figures():
    tariff = rule(Percentile, MB)
    figures = {
        (year, int(row["kbps"])): Decimal(row[f"price_{year}"])
        for row in published("mb-usage-table.csv")
        for year in (2015, 2017)
    }
    assert len(figures) == 176
    assert figures == {
        (year, kbps): tariff.era_of(date(year, 1, 1)).curve.price(kbps)[0] for year, kbps in figures
    }


@pytest.mark.parametrize(
    ("month", "amount"),
    [
        ("2012-06", "25000.00"),  # 500 x 50
        ("2012-07", "15000.00"),  # 500 x 30
        ("2013-07", "10000.00"),  # 500 x 20
        ("2014-02", "10000.00"),
        ("2014-03", "7500.00"),  # 500 x 15
        ("2014-12", "7500.00"),
        ("2015-01", "5133.40"),  # 0.9 x ln 300 = 5.1334
        ("2016-12", "5133.40"),
        ("2017-01", "4037.40"),  # 0.70785 x ln 300 = 4.0374
    ],
)
def test_500_mbps_on_1000_mb_ports_in_each_era(month, amount):
    assert usage(MB, month, 500) == amount


@pytest.mark.parametrize(
    ("code", "mbps", "amount"),
    [
        (MB, 0, None),
        (MB, 0.000001, "244.10"),  # 10 x 25 / 1024
        (MB, 25, "244.10"),
        (MB, 25.000001, "488.30"),  # 10 x 50 / 1024
        (MB, 250, "2441.40"),  # 10 x 250 / 1024
        (MB, 250.000001, "3056.10"),  # 0.70785 x ln 75
        (MB, 3000, "5618.50"),  # 0.70785 x ln 2800, past the end of the table
        (NGA, 175, "2563.50"),  # 15 x 175 / 1024
        (NGA, 200, "2897.00"),  # 15 x 200 / 1024 = 2.9297, held down to the price of 225
        (NGA, 225, "2897.00"),  # 0.9 x ln 25
        (NGA, 225.000001, "3520.80"),  # 0.9 x ln 50
    ],
)
def test_the_edges_of_steps_on_1000_ports(code, mbps, amount):
    assert usage(code, "2018-01", mbps) == amount


@pytest.mark.parametrize(
    ("code", "month", "expected", "dropped"),
    [
        (MB, "2018-06", 8640, 432),
        (MB, "2018-03", 8916, 445),  # 31 x 288 - 12
        (MB, "2018-10", 8940, 447),
        (NGA, "2020-02", 2784, 139),
        (NGA, "2018-03", 2972, 148),
        (NGA, "2018-10", 2980, 149),
    ],
)
def test_the_highest_twentieth_is_dropped(code, month, expected, dropped):
    traffic = summed(code, month, list(range(1, expected + 1)))
    peak = traffic.peak()
    assert (traffic.expected, peak.dropped, peak.mbps) == (expected, dropped, expected - dropped)


def test_circuits_are_added_by_interval_each_at_its_higher_direction():
    early, late = [9] * 4320 + [1] * 4320, [2] * 4320 + [8] * 4320
    assert summed(MB, "2018-06", early, late).peak().mbps == 11  # 9 + 2, not 9 + 8
    assert summed(MB, "2018-06", (10, 1), (2, 20)).peak().mbps == 30


def test_each_nga_class_is_weighted_at_its_higher_direction():
    circuit = {"ST": (100, 7), "AF": (3, 40), "EF": (None, 20)}
    assert summed(NGA, "2018-06", circuit, 5).peak().mbps == 185  # 100 + 50 + 30 + 5


def test_exactly_90_percent_sampled_is_billed_and_one_fewer_is_held():
    assert usage(MB, "2018-06", [500] * 7776) == "4037.40"
    assert "7,775 of 8,640 intervals" in usage(MB, "2018-06", [500] * 7775)
    assert usage(MB, "2018-06", [500] * 7775, accepted=True) == "4037.40"


def test_any_circuit_samples_an_interval_and_a_zero_is_a_sample():
    assert usage(MB, "2018-06", [500] * 4320, [None] * 4320 + [0] * 4320) == "4037.40"


def test_the_percentile_is_of_the_sampled_intervals_only():
    # 100 samples drop 5, where the whole month would drop them all.
    assert usage(MB, "2014-06", list(range(1, 101)), accepted=True) == "1425.00"  # 95 x 15


def test_mb_ports_are_the_mean_of_the_first_and_last_days():
    counts = {date(2018, 6, 1): 10, date(2018, 6, 30): 11}
    assert usage(MB, "2018-06", 5.25, ports=counts.get) == "42.39"  # 500 kbps: 4.0374 x 10.5


def test_nga_ports_are_counted_on_the_earliest_day_that_gave_the_percentile():
    # The first 100 are dropped, with 44 of those at 8. These start at 00:00 on the 3rd, which in
    # UTC is still the 2nd.
    mbps = [50] * 100 + [1] * 92 + [8] * 2688
    counts = {date(2018, 6, 3): 10}
    assert usage(NGA, "2018-06", mbps, ports=counts.get) == "57.57"  # 0.9 x ln 600 x 10


def test_traffic_with_no_ports_is_held_where_the_price_needs_them():
    assert "no ports" in usage(MB, "2015-01", 5, ports=0)
    assert "no ports" in usage(NGA, "2018-01", 5, ports=0, accepted=True)
    assert usage(MB, "2014-12", 5, ports=0) == "75.00"
    assert usage(MB, "2018-01", 0, ports=0) is None


def test_nga_is_held_before_september_2016():
    assert "no model" in usage(NGA, "2016-08", 500, accepted=True)
    assert usage(NGA, "2016-09", 500) == "5133.40"


@pytest.mark.parametrize(
    ("minutes", "amount"),
    [
        ("1200", None),
        ("1200.25", "0.01"),  # half a cent goes up
        ("1201", "0.02"),
        ("1949", "14.98"),
        ("1950", "15.00"),
        ("40000", "15.00"),
    ],
)
def test_kronos_minutes(minutes, amount):
    (kronos,), on = book().rules(Allowance), account("2016-02")
    charge = rate_minutes(
        kronos, account=on, month=month_of(on.day), service=1, minutes=Decimal(minutes), sessions=1
    )
    assert outcome(charge) == amount


def bpu(mbps, node, region="Urban A", weil_region="Urban A", **classes):
    return {"ST": mbps, "region": region, "weil_region": weil_region, "weil_node": node, **classes}


def handover(*circuits, terms=("regional-handover yes 2018-01-01",)):
    """In June 2018, when 500 Mbps on 1,000 ports costs 5,133.40."""
    discount, on = rule(Discount, "regional-handover"), account("2018-06", *terms)
    return outcome(discount_usage(discount, on, metered(NGA, "2018-06", *circuits)))


@pytest.mark.parametrize(
    ("terms", "amount"),
    [
        ([], None),
        (["yes 2018-05-02"], "-1591.35"),  # 30 days before; 5,133.40 x 31%
        (["yes 2018-05-03"], None),
        (["yes 2018-01-01", "yes 2018-05-20"], "-1591.35"),
        (["yes 2018-01-01", "no 2018-06-01"], None),
        (["yes 2018-01-01", "no 2018-06-02"], "-1591.35"),
        (["yes 2018-01-01", "no 2018-03-01", "yes 2018-05-20"], None),
    ],
)
def test_handover_needs_30_days_of_notice(terms, amount):
    assert handover(bpu(500, "BBH"), terms=[f"regional-handover {t}" for t in terms]) == amount


def test_handover_goes_by_the_share_of_weighted_traffic():
    same, other = bpu(50, "ENH", EF=100), bpu(300, "BDT", weil_region="Urban B")
    assert handover(same, other) == "-636.54"  # 5,133.40 x 200/500 x 31%
    assert handover(same, 300) == "-636.54"  # a circuit with no regions is not same-area
    assert handover(500) is None


def test_the_share_is_of_the_whole_month_and_not_of_the_peak():
    same = bpu([500] * 720 + [0] * 2160, "BBH")
    assert handover(same, [0] * 720 + [500] * 2160) == "-397.84"  # 5,133.40 x 1/4 x 31%


def test_one_wrong_node_with_any_traffic_forfeits_the_month():
    assert handover(bpu(499, "BBH"), bpu([0.000001], "BDT")) is None
    assert handover(bpu(500, "BBH"), bpu(0, "BDT"), bpu(None, "BDT")) == "-1591.35"


def test_each_region_has_its_two_published_nodes_and_enh():
    regions, on = published("regions.csv"), account("2018-06")
    nodes = {row[column] for row in regions for column in ("node_1", "node_2")} | {"ENH"}
    forfeit = rule(Discount, "regional-handover").forfeited_by

    def keeps(region, node):
        facts = as_facts({"region": region, "weil_region": region, "weil_node": node})
        return not forfeit.applies(
            RuleSituation.of_line(on.network, Line(1, "bpu", 1, facts), on.day)
        )

    for row in regions:
        allowed = {node for node in nodes if keeps(row["region"], node)}
        assert allowed == {row["node_1"], row["node_2"], "ENH"}
