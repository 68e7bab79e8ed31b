import pytest

from tests.shorthand import orders, services


def rentals(office, month=None, operator=None):
    charges = office.charges(month, operator, kind="rental").order_by("start", "pk")
    return [f"{charge.start} {charge.last_day} {charge.amount}" for charge in charges]


@pytest.mark.parametrize(
    ("day", "month", "first"),
    [
        ("2028-02-27", "2028-03", "2028-02-27 2028-02-29 3.00"),  # 29.00 x 3/29
        ("2027-02-27", "2027-03", "2027-02-27 2027-02-28 2.07"),  # 29.00 x 2/28
        ("2027-12-31", "2028-01", "2027-12-31 2027-12-31 0.94"),  # 29.00 x 1/31
        ("2028-03-01", "2028-03", "2028-03-01 2028-03-31 29.00"),
    ],
)
def test_a_provide_pays_from_its_own_day(office, day, month, first):
    office.operators("alder", start="2027-01-01")
    office.prices("item,from,amount\nconnect,2027-01-01,29.00")
    office.load("orders", orders(f"alder provide connect {day}"))
    office.bill(month)
    assert rentals(office)[0] == first


@pytest.mark.parametrize(("day", "august"), [("2018-08-01", []), ("2018-08-02", ["14.00"])])
def test_a_bill_sees_a_cease_on_its_cut_off_and_none_later(office, day, august):
    office.operators("alder", start="2018-07-01")
    office.load("services", services("alder rapid-ip 2017-01-01"))
    office.load("orders", orders(f"alder cease - {day}"))
    office.bill("2018-07", "2018-08")
    assert [row.split()[-1] for row in rentals(office, "2018-08")] == august


def test_a_product_held_for_five_days_pays_five_days(office):
    office.operators("alder", start="2027-04-01")
    office.prices("item,from,amount\nconnect,2027-01-01,30\nrapid-ip,2027-01-01,60")
    office.load("services", services("alder connect 2026-01-01"))
    office.load("orders", orders("alder upgrade rapid-ip 2027-04-21", "alder cease - 2027-04-26"))
    office.bill("2027-04", "2027-05")
    assert office.totals(by="item", kind="rental") == {"connect": "20.00", "rapid-ip": "10.00"}


@pytest.mark.parametrize(
    ("amount", "runs"),
    [
        ("12.00", ["2018-07-01 2018-07-15 6.77", "2018-07-16 2018-07-31 6.19"]),
        ("14.00", ["2018-07-01 2018-07-31 14.00"]),
    ],
)
def test_only_a_different_price_splits_a_month(office, amount, runs):
    office.operators("alder", start="2018-07-01")
    office.load("services", services("alder rapid-ip 2017-01-01"))
    office.prices(f"item,from,amount\nrapid-ip,2018-07-16,{amount}")
    office.bill("2018-07")
    assert rentals(office) == runs


@pytest.mark.parametrize(
    ("line", "amount"),
    [("", "5.78"), ("quantity=3", "17.33")],  # 11.55 x 15/30 = 5.775; three are 17.325
)
def test_a_rental_is_rounded_once_and_half_up(office, line, amount):
    office.operators("alder", start="2018-06-16")
    office.load("services", services(f"alder expand-ip 2017-01-01 {line}"))
    office.bill("2018-07")
    assert rentals(office)[0] == f"2018-06-16 2018-06-30 {amount}"


def test_the_gaining_operator_pays_for_the_day_of_a_transfer(office):
    office.operators("alder", "birch", start="2018-06-01")
    office.load("services", services("alder rapid-ip 2017-01-01"))
    office.load("orders", orders("birch transfer - 2018-06-30"))
    office.bill("2018-07")
    assert rentals(office, operator="alder") == ["2018-06-01 2018-06-29 13.53"]
    assert rentals(office, operator="birch")[0] == "2018-06-30 2018-06-30 0.47"


@pytest.mark.parametrize("first_bill", ["2018-06", "2018-07", "2018-08", "2018-09"])
def test_nothing_before_the_operators_start_is_billed(office, first_bill):
    office.operators("alder", start="2018-08-16")
    office.load("services", services("alder becs-1g-csh 2015-01-01 service=BECS"))
    office.load("orders", orders("alder provide rapid-ip 2018-08-15"))
    office.bill(first_bill, "2018-09")
    # 2,127.50 x 46/92, and 14.00 x 16/31 + 14.00. There is no connection.
    assert office.totals(by="item") == {"becs-1g-csh": "1063.75", "rapid-ip": "21.23"}
    assert office.faults() == []


def test_the_month_of_a_start_is_billed_in_advance(office):
    office.operators("alder", start="2018-08-16")
    office.load("services", services("alder rapid-ip 2015-01-01"))
    office.bill("2018-08")
    assert rentals(office) == ["2018-08-16 2018-08-31 7.23"]


def test_a_bill_catches_up_on_months_that_were_skipped(office):
    office.operators("alder", start="2020-01-01")
    office.load(
        "services",
        services("alder rapid-ip 2017-01-01", "alder becs-1g-csh 2020-02-15 service=BECS"),
    )
    office.bill("2020-01")
    office.bill("2020-05")
    # 4 x 14.00, and 2,127.50 x 46/91 + 2,127.50
    assert office.totals("2020-05", by="item") == {"rapid-ip": "56.00", "becs-1g-csh": "3202.94"}


def test_a_line_provided_and_ceased_on_one_day_pays_no_rental(office):
    office.operators("alder", start="2018-07-01")
    office.load("orders", orders("alder provide connect 2018-07-10", "alder cease - 2018-07-10"))
    office.bill("2018-07", "2018-08")
    assert office.totals() == {"connection": "15.00", "cessation": "15.00"}


@pytest.mark.parametrize(("day", "warns"), [("2017-03-10", True), ("2027-03-10", False)])
def test_a_draft_warns_of_years_of_back_billing(office, day, warns):
    office.operators("alder", start="2015-01-01")
    office.load("orders", orders(f"alder provide connect {day}"))
    office.bill("2027-04", issue=False)
    warnings = office.operator("alder").bills.get().warnings
    assert any("back-billing" in warning for warning in warnings) is warns
