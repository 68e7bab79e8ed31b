from concurrent.futures import ThreadPoolExecutor

from django.db import connection

from billing.invoicing.runs import start_run
from billing.reports.promotions import verdicts
from billing.tasks import carry_out
from tests.promotions.stories import by_line, change, day, in_place, order
from tests.shorthand import services, terms

INTRO, FULL = "15.95", "17.95"


def provide(reference, operator, completed, more=""):
    return f"{reference} {operator} provide mb-8-sa {completed} access=in-situ {more}"


def rentals(office, month, operator=None):
    """For that month alone, whichever bills carried them."""
    return by_line(office, "rental", None, operator, anchor=day(f"{month}-01"))


def test_places_go_by_effective_date_and_reference_within_each_operators_share(office):
    office.operators("alder", "birch", start="2015-02-01")
    change(office, "2.3.3", places=5, places_per_operator=3)
    in_place(office, "G alder mb-8-sa 2013-08-01 price_plan=intro", "H alder mb-8-sa 2013-08-01")
    order(
        office,
        provide("D1", "alder", "2014-03-01"),
        provide("C1", "alder", "2014-03-01"),
        provide("A1", "alder", "2014-01-01", "appointment=2014-03-02"),
        provide("B1", "alder", "2014-02-01"),
        provide("J1", "birch", "2014-04-01"),
        "J2 birch cease - 2014-05-01",  # its place is not given back
        provide("K1", "birch", "2015-01-01"),
        provide("L1", "birch", "2015-01-09", "ordered=2014-12-31"),
        provide("M1", "birch", "2015-01-10", "ordered=2014-12-01"),
    )

    office.bill("2015-02", operator="birch")
    office.bill("2015-02", operator="alder")

    assert rentals(office, "2015-02") == dict.fromkeys("GBCL", INTRO) | dict.fromkeys("HADKM", FULL)
    said = {one.reference: verdicts(one) for one in office.provider.orders.filter(type="provide")}
    assert {reference for reference, all_ in said.items() if all_[0].earns} == {
        *("B1", "C1", "J1", "L1")
    }


def test_a_late_order_takes_another_operators_place_and_a_void_one_hands_it_back(office):
    office.operators("alder", "birch", start="2014-09-01")
    change(office, "2.3.3", places=1, places_per_operator=1)
    order(office, provide("A1", "alder", "2014-09-01"))
    office.bill("2014-09")
    office.bill("2014-10", issue=False, operator="alder")
    order(office, provide("B1", "birch", "2014-08-31"))
    office.bill("2014-10", operator="alder")
    order(office, provide("B1", "birch", "2014-08-31", "void=yes"))
    office.bill("2014-11")

    assert by_line(office, "rental", "2014-10", "alder") == {"A": "19.95"}  # 17.95 + 2.00
    assert by_line(office, "rental", "2014-11", "alder") == {"A": "11.95"}  # 15.95 - 2 x 2.00
    assert by_line(office, "rental", operator="birch") == {}
    assert office.faults() == []


def test_the_price_lasts_as_long_as_the_first_standalone_service(office):
    office.operators("alder", "birch", start="2014-09-01")
    in_place(office, "G alder mb-8-sa 2013-08-01", "H alder mb-8 2013-08-01")
    in_place(office, "J alder mb-8 2013-08-01", "K alder mb-8-sa 2013-08-01 price_plan=intro")
    order(
        office,
        *(provide(f"{line}1", "alder", "2014-01-01") for line in "ABCDE"),
        "A2 alder upgrade mb-24-sa 2014-02-01",
        "B2 birch transfer - 2014-02-01",
        "B3 alder transfer - 2014-03-01",
        "C2 alder regrade mb-8 2014-02-01",
        "C3 alder regrade mb-8-sa 2014-03-01",
        "D2 alder migrate bp-fttc-pots 2014-02-01",
        "D3 alder migrate mb-8-sa 2014-03-01",
        *(f"{line}2 alder cease - 2014-02-01" for line in "EGH"),
        *(provide(f"{line}3", "alder", "2014-02-01") for line in "EGH"),
        "F1 alder migrate mb-8-sa 2014-01-01 from_product=wlr",
        "J1 alder regrade mb-8-sa 2014-01-01",
        "K1 alder upgrade mb-24-sa 2014-02-01",
    )
    office.bill("2014-09")
    office.prices("item,from,amount\nmb-8-sa-intro,2014-09-01,15")
    office.bill("2014-10")

    full = dict.fromkeys("BCDEFGJ", FULL)
    assert by_line(office, "rental", "2014-09") == full | {"A": "16.95", "K": "16.95", "H": INTRO}
    assert by_line(office, "rental", "2014-10")["H"] == "14.05"  # 15.00 - 0.95


def test_leaving_early_owes_the_rest_at_the_introductory_price(office):
    office.operators("alder", "birch", start="2014-09-01")
    office.load(
        "terms",
        terms("alder contract minimum-term 2014-01-01", "alder minimum-months 6 2014-01-01"),
    )
    order(office, provide("A1", "alder", "2014-09-01"), "A2 birch transfer - 2014-10-16")

    office.bill("2014-11")

    assert by_line(office, "termination") == {"A": "72.03"}  # 15.95 x (16/31 + 4)
    assert rentals(office, "2014-10", "alder") == {"A": "7.72"}  # 15.95 x 15/31
    assert rentals(office, "2014-10", "birch") == {"A": "9.26"}  # 17.95 x 16/31


def test_a_go_live_line_cannot_hold_a_price_that_its_product_lacks(office):
    office.operators("alder", start="2014-09-01")

    refusal = office.refusal("services", services("alder mb-8 2013-08-01 price_plan=intro"))

    assert "price_plan" in refusal


def test_workers_side_by_side_give_each_place_once(live_office):
    office, codes = live_office, ("alder", "birch", "cedar")
    office.operators(*codes, start="2014-09-01")
    change(office, "2.3.3", places=2, places_per_operator=2)
    order(office, *(provide(f"{code}1", code, "2014-09-01") for code in codes))
    september = day("2014-09-01")
    run = start_run(office.provider, september, issue_on=september, with_documents=False)

    def work(_):
        try:
            carry_out(office.provider.runs.get(pk=run.pk))
        finally:
            connection.close()

    with ThreadPoolExecutor(3) as workers:
        list(workers.map(work, codes))

    assert by_line(office, "rental") == {"alder": INTRO, "birch": INTRO, "cedar": FULL}
