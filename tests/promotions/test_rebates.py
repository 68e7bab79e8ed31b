from decimal import Decimal

import pytest

from billing.reports.promotions import numbers_behind, verdicts
from promotions.actions.edit_promotions import withdraw_promotion
from tests.metering import traffic
from tests.promotions.stories import by_line, day, in_place, order, promotion
from wholesale.facts.audit import Author


def withdraw(office, code, first_day):
    withdraw_promotion(
        promotion(office, code), first_day=first_day and day(first_day), author=Author()
    )


def earned(office):
    """What the verdicts say, to compare with the ledger."""
    return {
        (one.reference, verdict.promotion.code)
        for one in office.provider.orders.all()
        for verdict in verdicts(one)
        if verdict.earns
    }


def paid(office):
    return set(office.charges(kind="rebate").values_list("order__reference", "item"))


def test_each_provide_promotion_runs_from_its_first_day_to_its_last(office):
    office.operators("alder", start="2012-12-01")
    amounts = {
        **{"2012-12-31": None, "2013-01-01": 25, "2013-06-30": 25, "2013-07-01": 25},
        **{"2013-12-31": 25, "2014-01-01": 15, "2014-06-30": 15, "2014-07-01": None},
        **{"2015-06-30": None, "2015-07-01": 15, "2015-12-31": 15, "2016-01-01": 15},
        **{"2016-12-31": 15, "2017-01-01": 15, "2017-12-31": 15, "2018-01-01": None},
    }
    order(office, *(f"{on}x1 alder provide connect {on}" for on in amounts))

    office.bill("2018-01")

    assert by_line(office, "rebate", order__isnull=False) == {
        f"{on}x": f"-{amount}.00" for on, amount in amounts.items() if amount
    }


def test_only_the_listed_orders_and_products_earn_and_the_verdicts_say_the_same(office):
    office.operators("alder", "birch", start="2013-06-01")
    in_place(office, *(f"{line} alder mb-8 2013-01-02" for line in "GHJK"))
    in_place(office, "L alder swift-ip 2013-01-02")
    order(
        office,
        "A1 alder provide kronos 2013-06-30",
        "B1 alder provide kronos 2013-07-01",
        "C1 alder provide zoom-ip 2013-06-30 appointment=2013-07-02",
        "D1 alder provide ea-1m-128k-std 2013-06-10",
        "E1 alder migrate mb-8 2013-06-10 from_product=wlr",
        "F1 alder provide mb-24 2013-07-01 ordered=2013-06-01",
        "G1 alder regrade mb-24 2013-06-30",
        "H1 alder upgrade mb-24 2013-07-01",
        "J1 birch transfer mb-24 2013-06-10",
        "K1 alder upgrade swift-ip 2013-06-10",
        "L1 alder regrade mb-24 2013-06-10",  # rank 8 to 7 is a downgrade
        "M1 alder provide connect 2013-05-31",  # the system before this one paid it
        "N1 alder provide connect 2013-05-31 appointment=2013-06-01",
    )

    office.bill("2013-07", "2013-08")

    assert by_line(office, "rebate", "2013-07") == {
        "A": "-25.00",
        "F": "-25.00",
        "G": "-15.00",
        "N": "-25.00",
    }
    assert by_line(office, "rebate", "2013-08") == {"C": "-25.00"}
    expected = {("A1", "5.27"), ("C1", "5.27"), ("F1", "5.31"), ("G1", "5.28"), ("N1", "5.27")}
    assert paid(office) == earned(office) == expected


def test_a_line_earns_again_and_a_void_or_amended_order_is_put_right(office):
    office.operators("alder", "birch", start="2017-01-01")
    order(
        office,
        "A1 alder provide connect 2017-01-10",
        "A2 alder cease - 2017-04-10",
        "A3 alder provide connect 2017-04-10",
        *(f"{line}1 alder provide connect 2017-02-10" for line in "BCDE"),
    )
    office.bill("2017-05")
    order(
        office,
        "B1 alder provide connect 2017-02-10 void=yes",
        "C1 alder provide connect 2017-03-10",
        "D1 birch provide connect 2017-02-10",
        "E1 alder provide zoom-ip 2017-02-10",
    )
    office.bill("2017-06")

    assert by_line(office, "rebate", "2017-05") == {"A": "-30.00"} | dict.fromkeys("BCDE", "-15.00")
    assert by_line(office, "rebate", "2017-06", "alder") == dict.fromkeys("BDE", "15.00")
    assert by_line(office, "rebate", "2017-06", "birch") == {"D": "-15.00"}
    invoice = office.invoice("2017-05", "alder")
    assert invoice.lines.get(kind="rebate").net == Decimal("-90.00")  # 6 x 15.00, as one credit
    assert sorted(row[3] for row in numbers_behind(invoice, "promotion:5.35")) == list("AABCDE")


def test_nothing_is_earned_from_the_day_of_a_withdrawal(office):
    office.operators("alder", start="2017-03-01")
    order(
        office,
        "A1 alder provide connect 2017-03-14 appointment=2017-03-20",
        "B1 alder provide connect 2017-03-15",
    )
    office.bill("2017-04")
    withdraw(office, "5.35", "2017-03-15")
    office.bill("2017-05")
    withdraw(office, "5.35", None)
    office.bill("2017-06")

    assert by_line(office, "rebate", "2017-05") == {"B": "15.00"}
    assert by_line(office, "rebate", "2017-06") == {"B": "-15.00"}


def test_retention_is_for_lines_that_were_with_one_operator_on_every_day(office):
    office.operators("alder", "birch", start="2014-01-01")
    in_place(office, *(f"{line} alder connect 2012-01-01" for line in "ABCDEFG"))
    in_place(office, "H alder mb-8 2013-01-01", "J alder mb-8 2013-01-02")
    in_place(office, "K alder swift-vc 2012-01-01")
    order(
        office,
        "A1 alder cease - 2014-01-01",
        "B1 alder cease - 2013-12-31",
        "C1 alder upgrade mb-24 2013-03-01",
        "C2 alder migrate bp-fttc-pots 2013-09-01",
        "D1 birch transfer - 2013-05-01",
        "D2 alder transfer - 2013-05-02",
        "E1 alder cease - 2013-05-01",
        "E2 alder provide connect 2013-05-02",
        "F1 birch transfer - 2013-01-01",
        "K1 alder migrate connect 2013-01-02",
    )
    office.bill("2014-01", "2014-03")
    order(office, "G1 alder cease - 2013-12-31", "B1 alder cease - 2013-12-31 void=yes")
    office.bill("2014-04")

    assert by_line(office, "rebate", "2014-02", "alder") == dict.fromkeys("ACGH", "-2.00")
    assert by_line(office, "rebate", "2014-02", "birch") == {"F": "-2.00"}
    assert by_line(office, "rebate", "2014-04") == {"B": "-2.00", "G": "2.00"}
    assert office.totals(kind="rebate") == {"rebate": "-10.00"}


def test_the_tiered_price_waits_for_the_usage_and_follows_its_ports(office):
    office.operators("alder", start="2013-06-01")
    in_place(office, *(f"{line} alder mb-8 2013-02-01" for line in "ABC"))
    in_place(office, "V alder mb-vlan 2013-02-01")
    office.bill("2013-08")
    assert "5.30" in {hold.item for hold in office.holds()}

    for month in ("2013-06", "2013-07"):
        office.load("traffic", traffic(month, 5, V=1))
    office.bill("2013-09")
    order(office, "C1 alder cease - 2013-06-30")
    office.bill("2013-10")

    # 1 Mbps x 30.00, less 3 ports x (4.75 + 133.33 kbps x 10.00) = 18.25. July has no rebate.
    assert office.totals("2013-09", kind="rebate") == {"rebate": "-11.75"}
    # 2.5 ports x (4.75 + 200 kbps x 10.00) = 16.875, so 30.00 - 16.88 = 13.12 in all.
    assert office.totals("2013-10", kind="rebate") == {"rebate": "-1.37"}
    assert "5.30" not in {hold.item for hold in office.holds()}


def test_a_move_from_ulmp_gets_its_connection_charges_back_as_they_come_to_stand(office):
    office.operators("alder", start="2018-02-01")
    office.prices("item,from,amount\nconn-ea,2018-01-01,TBC")
    ulmp = "from_product=ulmp"
    order(
        office,
        f"A1 alder migrate bp-fttc-sa 2018-03-01 {ulmp} access=pre-cabled ntu=yes",
        f"B1 alder migrate mb-8 2018-06-30 {ulmp} full_install=yes",
        "B2 alder cease - 2018-07-05",
        f"C1 alder migrate ea-1m-128k-std 2018-03-01 {ulmp}",
        f"D1 alder migrate mb-8 2018-06-30 {ulmp} appointment=2018-08-02",
        f"E1 alder migrate mb-8 2018-01-01 {ulmp}",  # before the start, but due after it
        f"F1 alder migrate mb-8 2017-12-31 {ulmp} appointment=2018-02-02",
    )
    office.bill("2018-07", "2018-09")
    assert [hold.order.reference for hold in office.holds() if hold.item == "5.36"] == ["C1"]
    office.prices("item,from,amount\nconn-ea,2018-01-01,40")
    order(office, f"B1 alder migrate mb-8 2018-06-30 {ulmp} full_install=no")
    office.bill("2018-10")

    assert by_line(office, "rebate", "2018-07") == {}
    assert by_line(office, "rebate", "2018-08") == {
        "A": "-140.37",  # 100 + 2.50 + 37.87; an NTU is not a connection
        "B": "-142.00",  # 100 + 15 + 27
        "E": "-115.00",
    }
    assert by_line(office, "rebate", "2018-09") == {"D": "-115.00"}
    assert by_line(office, "rebate", "2018-10") == {"B": "27.00", "C": "-140.00"}
    assert paid(office) == earned(office)


@pytest.mark.parametrize(
    ("due", "later", "last", "amount"),
    [("2014-02", "2014-03", "2014-04", "2.00"), ("2018-08", "2018-09", "2018-10", "115.00")],
)
def test_a_rebate_on_a_set_bill_follows_a_move_of_the_start_date(office, due, later, last, amount):
    office.operators("alder", start=f"{due}-01")
    in_place(office, "A alder connect 2012-01-01")
    order(office, "B1 alder migrate connect 2018-03-01 from_product=ulmp")
    office.bill(due)
    office.operators("alder", start=f"{due}-02")
    office.bill(later)
    office.operators("alder", start=f"{due}-01")
    office.bill(last)

    rebates = [office.totals(month).get("rebate") for month in (due, later, last)]
    assert rebates == [f"-{amount}", amount, f"-{amount}"]
