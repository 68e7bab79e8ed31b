"""An issued invoice stands, and the next bill carries owed minus billed."""

import pytest

from tests.shorthand import LINE, orders, services

PROVIDE = "alder provide rapid-ip 2018-07-01"


@pytest.fixture
def billed(office):
    """A connection of 15.00, and July and August at 14.00."""
    office.operators("alder", "birch", start="2018-07-01")
    office.load("orders", orders(PROVIDE))
    office.bill("2018-07", "2018-08")
    yield office
    assert office.faults() == []


def test_a_cease_gives_back_the_rest_of_a_prepaid_month(office):
    office.operators("alder", start="2019-07-01")
    office.load("services", services("alder bp-fttc-sa 2017-03-01"))
    office.load("orders", orders("alder cease - 2019-07-11"))
    office.bill("2019-07", "2019-09")
    prepaid, refund = office.charges()
    assert (refund.kind, str(refund.amount), refund.corrects) == ("rental", "-15.58", prepaid)
    assert all(figure in refund.explanation for figure in ("7.42", "23.00", "10/31"))


@pytest.mark.parametrize(
    ("amended", "alder", "birch"),
    [
        (PROVIDE, {"rental": "14.00"}, {}),
        (f"{PROVIDE} void=yes", {"connection": "-15.00", "rental": "-28.00"}, {}),
        ("alder provide rapid-ip -", {"connection": "-15.00", "rental": "-28.00"}, {}),
        ("alder provide rapid-ip 2018-09-02", {"connection": "-15.00", "rental": "-28.00"}, {}),
        ("alder provide rapid-ip 2018-07-22", {"rental": "4.52"}, {}),  # 14.00 x 10/31 - 14 + 14
        ("alder provide rapid-ip 2018-06-30", {"connection": "-15.00", "rental": "14.00"}, {}),
        ("alder provide connect 2018-07-01", {"rental": "0.44"}, {}),  # 3 x 9.48 - 28.00
        (
            "birch provide rapid-ip 2018-07-01",
            {"connection": "-15.00", "rental": "-28.00"},
            {"connection": "15.00", "rental": "42.00"},
        ),
        (
            "alder charge callout 2018-07-01",
            {"ancillary": "75.00", "connection": "-15.00", "rental": "-28.00"},
            {},
        ),
    ],
)
def test_an_amended_order_is_corrected_on_the_next_bill(billed, amended, alder, birch):
    billed.load("orders", orders(amended))
    billed.bill("2018-09")
    assert (billed.totals("2018-09", "alder"), billed.totals("2018-09", "birch")) == (alder, birch)


def test_an_order_moved_to_another_service_takes_its_charges_along(billed):
    billed.load("orders", orders(f"{PROVIDE} service=2"))
    billed.bill("2018-09")
    assert billed.totals("2018-09", by="service__reference") == {LINE: "-43.00", "2": "57.00"}


def test_an_order_put_off_is_billed_again_when_its_day_comes(billed):
    billed.load("orders", orders("alder provide rapid-ip 2018-09-16"))
    billed.bill("2018-09", "2018-10")
    assert billed.totals("2018-10") == {"connection": "15.00", "rental": "21.00"}


def test_voiding_a_cease_bills_the_months_between(billed):
    billed.load("orders", orders("alder cease - 2018-08-01 order=C"))
    billed.bill("2018-09", "2018-10")
    billed.load("orders", orders("alder cease - 2018-08-01 order=C void=yes"))
    billed.bill("2018-11")
    assert billed.totals("2018-11") == {"cessation": "-15.00", "rental": "56.00"}


def test_a_late_transfer_moves_the_rentals(billed):
    billed.load("orders", orders("birch transfer - 2018-08-01 order=X"))
    billed.bill("2018-09")
    assert billed.totals("2018-09", "alder") == {"rental": "-14.00"}
    assert billed.totals("2018-09", "birch") == {"transfer": "15.00", "rental": "28.00"}


def test_a_back_dated_price_corrects_its_own_days_once(billed):
    billed.prices("""
        item,from,to,amount
        rapid-ip,2018-07-01,2018-07-31,10.00
        conn-ip-mb,2018-07-01,2018-07-01,20.00
    """)
    billed.bill("2018-09", "2018-10")
    assert billed.totals("2018-09") == {"connection": "5.00", "rental": "10.00"}  # -4.00 + 14.00
    assert billed.totals("2018-10") == {"rental": "14.00"}


def test_a_price_for_later_in_a_prepaid_quarter_corrects_it(billed):
    billed.load("services", services("birch becs-1g-csh 2015-01-01 service=BECS"))
    billed.bill("2018-09", "2018-10")
    billed.prices("item,from,amount\nbecs-1g-csh,2018-12-01,4000")
    billed.bill("2018-11")
    # 2,127.50 x 61/92 + 1,000.00 x 31/92 - 2,127.50
    assert billed.totals("2018-11", "birch") == {"rental": "-379.91"}


def test_an_amended_go_live_line_is_corrected(billed):
    billed.load("services", services("alder connect 2015-01-01 service=2"))
    billed.bill("2018-09")
    billed.load("services", services("birch connect 2018-08-01 service=2"))
    billed.bill("2018-10")
    assert billed.totals(by="invoice__operator__code", item="connect") == {"birch": "28.44"}


@pytest.mark.parametrize(("start", "rental"), [("2018-08-01", "28.00"), ("2018-06-01", "42.00")])
def test_moving_the_operators_start_moves_what_is_billed(billed, start, rental):
    billed.operators("alder", start=start)
    billed.bill("2018-09")
    assert billed.totals(kind="rental") == {"rental": rental}


def test_an_amended_charge_with_no_service_is_corrected(billed):
    billed.load("orders", orders("alder charge callout 2018-08-05 order=C service="))
    billed.bill("2018-09")
    billed.load("orders", orders("birch charge callout 2018-08-05 order=C service= quantity=2"))
    billed.bill("2018-10")
    assert billed.totals(by="invoice__operator__code", kind="ancillary") == {"birch": "150.00"}
