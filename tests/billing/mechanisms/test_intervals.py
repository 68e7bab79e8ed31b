"""Rentals in arrears, by the year and at 1/365 a day, and a termination that owes a share."""

from datetime import date

import pytest

from billing.invoicing.manual_charges import credit_charge
from billing.ledger.scope import is_stale
from billing.reports.quotes import quote_order
from orders.rules.records import OrderRecord, OrderType
from tests.glen import RENTAL, Glen
from tests.office import Office
from wholesale.facts.audit import Author
from wholesale.values.problems import Refused

ORDERS = "order,operator,type,service,product,completed,void\n"
SERVICES = "service,operator,product,since\n"


@pytest.fixture
def fibre(db):
    office = Office("example-fibre")
    office.operators("oak", "ash", start="2025-01-01")
    return office


@pytest.fixture
def glen(db, tmp_path):
    return Glen(tmp_path)


def test_a_rental_in_arrears_follows_its_month_and_is_not_called_late(fibre):
    fibre.load("orders", ORDERS + "A1,oak,provide,P1,port,2025-01-22,")
    fibre.bill("2025-01", "2025-03")
    fibre.load("orders", ORDERS + "A2,oak,cease,P1,,2025-03-11,")
    fibre.bill("2025-04", "2025-05")

    # 100.00 x 10/31 for January and for March
    assert fibre.totals(by="invoice__month") == {
        date(2025, 2, 1): "32.26",
        date(2025, 3, 1): "100.00",
        date(2025, 4, 1): "32.26",
    }
    assert fibre.charges("2025-03").get().explanation.startswith("100.00 x 28/28 days = 100.00, in")
    assert not fibre.charges(working__contains="afresh")
    assert fibre.faults() == []


def test_a_rental_in_arrears_is_late_if_an_earlier_bill_should_have_had_it(fibre):
    fibre.bill("2025-01", "2025-02")
    fibre.load("orders", ORDERS + "A1,oak,provide,P1,port,2025-01-01,")
    fibre.bill("2025-03")
    assert ["afresh" in one.explanation for one in fibre.charges()] == [True, False]


def test_taking_back_an_order_of_the_cut_off_loses_no_month(fibre):
    fibre.load("services", SERVICES + "P1,oak,port,2024-01-01")
    fibre.load("orders", ORDERS + "A1,oak,cease,P1,,2025-04-01,")
    fibre.bill("2025-01", "2025-02")
    fibre.load("orders", ORDERS + "A1,oak,cease,P1,,2025-04-01,yes")
    fibre.bill("2025-04")
    assert fibre.totals("2025-04") == {"rental": "200.00"}  # February and March


def test_a_quarter_in_arrears_remembers_the_lines_that_came_and_went(glen):
    office = glen.load(RENTAL + 'billed = "quarterly"\nin_arrears = true')
    office.load("services", SERVICES + "STAYS,oak,line,2024-01-01\nGOES,oak,line,2024-01-01")
    office.load(
        "orders", ORDERS + "A1,oak,cease,GOES,,2025-01-11,\nA2,oak,provide,NEW,line,2025-02-10,"
    )
    office.bill("2025-01", "2025-04")
    assert office.charges().count() == office.charges("2025-04").count()
    # 90.00 for the 90 days
    assert office.totals(by="service__reference") == {
        "STAYS": "90.00",
        "GOES": "10.00",
        "NEW": "50.00",
    }
    assert office.faults() == []


def test_a_year_is_corrected_by_whatever_happens_late_in_it(fibre):
    fibre.load("services", SERVICES + "R1,oak,rack,2024-01-01\nR2,oak,rack,2024-01-01")
    fibre.load("orders", ORDERS + "A1,oak,provide,R3,rack,2025-05-01,")
    fibre.bill("2025-01")
    fibre.bill("2025-08")
    assert fibre.totals("2025-08") == {"rental": "805.48"}  # 1,200.00 x 245/365

    cease = OrderRecord("Q", fibre.operator("oak").pk, OrderType.CEASE, "R1")
    quote = quote_order(fibre.provider, cease._replace(completed=date(2025, 8, 20)))
    fibre.load(
        "orders", ORDERS + "A1,oak,provide,R3,rack,2025-05-01,yes\nA2,oak,cease,R1,,2025-08-20,"
    )
    fibre.prices("item,from,amount\nrack,2025-12-01,1565.00")
    fibre.bill("2025-09")
    assert fibre.totals("2025-09", by="service__reference") == {
        "R1": "-440.55",  # 1,200.00 x 231/365 = 759.45
        "R2": "31.00",  # 1,200.00 x 334/365 + 1,565.00 x 31/365
        "R3": "-805.48",
    }
    assert str(quote.total) == "-440.55"
    fibre.bill("2026-01")
    assert fibre.totals("2026-01") == {"rental": "1565.00"}
    assert fibre.faults() == []


def test_a_credited_year_is_not_given_back_twice(fibre):
    fibre.load("services", SERVICES + "R1,oak,rack,2024-01-01")
    fibre.bill("2025-01")
    credit_charge(fibre.charges().get(), reason="Goodwill", author=Author())
    fibre.bill("2025-06")
    fibre.load("orders", ORDERS + "A1,oak,cease,R1,,2025-07-01,")
    fibre.bill("2025-07")
    assert sum(charge.amount for charge in fibre.charges()) == 0
    assert fibre.faults() == []


@pytest.mark.parametrize(("billed", "stale"), [("yearly", True), ("quarterly", False)])
def test_a_price_for_later_in_the_year_makes_only_a_yearly_draft_stale(glen, billed, stale):
    office = glen.load(RENTAL + f'billed = "{billed}"')
    office.load("services", SERVICES + "L1,oak,line,2024-01-01")
    office.bill("2025-01", issue=False)
    office.prices("item,from,amount\nline,2025-11-01,31.00")
    assert is_stale(office.operator("oak").bills.get()) is stale


def test_a_year_goes_back_when_its_rule_leaves_the_book(glen):
    extra = '[[rental]]\nname = "Extra"\nitem = "extra"\nbilled = "yearly"\nfrom = 2025-11-01'
    office = glen.load(RENTAL + extra)
    office.load("services", SERVICES + "L1,oak,line,2024-01-01")
    office.bill("2025-01")
    assert office.totals(item="extra") == {"rental": "40.11"}  # 240.00 x 61/365
    glen.load(RENTAL).bill("2025-02")
    assert office.totals(item="extra") == {}
    assert office.faults() == []


def test_a_year_in_arrears_is_no_long_back_billing(glen):
    office = glen.load(RENTAL + 'billed = "yearly"\nin_arrears = true')
    office.load("services", SERVICES + "L1,oak,line,2024-01-01")
    office.bill("2025-12", "2026-01")
    assert office.totals() == office.totals("2026-01") == {"rental": "360.00"}
    assert office.invoice("2026-01", "oak").bill.warnings == []


@pytest.mark.parametrize(
    ("rental", "rented", "discount"),
    [
        ('billed = "yearly"', "209.10", "-20.91"),  # 360.00 x 212/365
        ('billed = "quarterly"\nin_arrears = true', "210.33", "-21.03"),  # 90.00 x (2 + 31/92)
        ("in_arrears = true", "210.00", "-21.00"),
    ],
)
def test_an_accounts_discount_follows_its_rentals(glen, rental, rented, discount):
    off = '\n[[discount]]\nname = "Off"\ncode = "off"\npercent = 10\nof_rentals = { set = "lines" }'
    office = glen.load(RENTAL + rental + off)
    office.load("services", SERVICES + "L1,oak,line,2024-01-01")
    office.bill("2025-01")
    office.bill("2025-07")
    office.load("orders", ORDERS + "A1,oak,cease,L1,,2025-08-01,")
    office.bill("2025-08", "2025-10")
    assert office.totals() == {"rental": rented, "discount": discount}
    assert office.faults() == []


def test_a_day_costs_the_same_in_a_leap_year(fibre):
    fibre.operators("elm", start="2028-02-01")
    fibre.load("services", SERVICES + "D1,elm,dark-fibre,2024-01-01")
    fibre.bill("2028-02", operator="elm")
    assert fibre.charges().get().explanation.startswith("730.00/365 x 29 days = 58.00.")


def test_a_share_of_a_termination_is_rounded_once(glen):
    bound = '[[minimum_period]]\nname = "Bound"\nmonths = 1\npercent = 50'
    office = glen.load(RENTAL + bound)
    office.load(
        "orders", ORDERS + "A1,oak,provide,L1,line,2025-01-01,\nA2,ash,transfer,L1,,2025-01-29,"
    )
    office.bill("2025-02")
    # 30.00 x 3/31 = 2.903
    said = office.charges(operator="oak", kind="termination").get().explanation
    assert said.startswith("(30.00) x (3/31) months x 50% = 1.45,")


@pytest.mark.parametrize(
    ("rules", "said"),
    [
        ('billed = "weekly"', "billed must be monthly or quarterly or yearly"),
        ("days_in_year = 30", "days_in_year"),
        ('[[minimum_period]]\nname = "B"\nmonths = 1\npercent = 101', "from 0 to 100"),
    ],
)
def test_a_slip_is_refused(glen, rules, said):
    with pytest.raises(Refused, match=said):
        glen.load(RENTAL + rules)
