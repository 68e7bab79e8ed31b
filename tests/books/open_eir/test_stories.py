"""Several months of two operators' business, bill by bill."""

from tests.shorthand import orders, services


def bills(office, operator):
    months = office.charges(operator=operator).values_list("invoice__month", flat=True)
    return {f"{month:%Y-%m}": office.totals(f"{month:%Y-%m}", operator) for month in set(months)}


def test_ports_are_provided_upgraded_ceased_and_transferred(office):
    office.operators("alder", "birch", start="2018-07-01")
    file = orders(
        "birch XB - 2018-09-21 service=2",
        "alder PB expand-ip 2018-07-10",
        "alder PB mb-8 2018-07-30 service=2 appointment=2018-08-01",
        "alder cease - 2018-08-11",
        "alder UB mb-24 2018-08-16 service=2",
        "alder PB connect - service=3 ordered=2018-08-20",
    )
    office.load("orders", file)
    office.bill("2018-07", "2018-10")
    assert bills(office, "alder") == {
        "2018-08": {"connection": "30.00", "rental": "24.65"},  # 8.20 + 11.55 + 4.90
        # (3.73 - 11.55) + (2.37 - 4.90) + 3.05 + 5.90
        "2018-09": {"cessation": "15.00", "regrade": "15.00", "rental": "-1.40"},
        "2018-10": {"rental": "-1.97"},  # 5.90 x 20/30 - 5.90
    }
    assert bills(office, "birch") == {"2018-10": {"transfer": "15.00", "rental": "7.87"}}
    note = office.invoice("2018-10", "alder")
    assert (note.type, str(note.total), str(note.due_on)) == ("credit-note", "-2.42", "2018-10-31")
    assert office.faults() == []


def test_backhaul_through_a_price_cut_and_its_notice(office):
    office.operators("alder", "birch", start="2013-07-01")
    office.load("services", services("alder becs-1g-csh 2011-02-01"))
    file = orders(
        "birch PB bcs-45m-csh 2013-08-12 service=BCS distance_km=3.2", "alder cease - 2013-10-15"
    )
    office.load("orders", file)
    office.bill("2013-07", "2014-01")
    assert bills(office, "alder") == {
        "2013-07": {"rental": "9592.39"},  # 10,000 x 62/92 + 8,750 x 30/92
        "2013-10": {"rental": "8750.00"},
        "2013-12": {"rental": "-2948.37"},  # 8,750 x 61/92 - 8,750
    }
    assert bills(office, "birch") == {
        "2013-09": {"connection": "16000.00", "rental": "2683.42"},  # (4,062.50 + 875) x 50/92
        "2013-10": {"rental": "4937.50"},
        "2014-01": {"rental": "4937.50"},
    }


def test_late_amended_and_void_orders_arrive_with_back_dated_prices(office):
    office.operators("alder", "birch", start="2019-07-01")
    office.load(
        "services", services("alder bp-fttc-sa 2017-03-01", "alder rapid-ip 2017-03-01 service=2")
    )
    first = orders(
        "birch PB connect 2019-07-05 service=3",
        "birch PB connect 2019-07-05 service=4",
        "birch PB mb-8-sa 2019-07-01 service=5 access=in-situ",
    )
    late = orders(
        "birch PB connect 2019-07-25 service=3",
        "birch PB connect 2019-07-05 service=4 void=yes",
        "alder cease - 2019-07-11 order=O4",
    )
    office.load("orders", first)
    office.bill("2019-07", "2019-09")
    office.load("orders", late)
    office.prices("""
        item,when,from,amount
        rapid-ip,,2019-08-16,12.00
        access-mb,access=in-situ,2019-07-01,20.00
    """)
    office.bill("2019-10")
    # (7.42 - 3 x 23.00) + (6.77 + 6.19 - 14.00) + (12.00 - 14.00) + 12.00
    assert office.totals("2019-10", "alder") == {"rental": "-52.62"}
    # 20.00 - 15.00, and 17.95 + 9.48 + (2.14 - 8.26) - (8.26 + 2 x 9.48)
    assert office.totals("2019-10", "birch") == {"connection": "5.00", "rental": "-5.91"}
    assert office.faults() == []
