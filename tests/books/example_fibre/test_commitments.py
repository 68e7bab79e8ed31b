"""Example Fibre's two minimums, its order mix and its bands."""

from datetime import date
from decimal import Decimal

import pytest
from django.contrib.auth.models import User
from django.test import Client

from billing.invoicing.documents.worksheets import sheets_of_charge
from billing.invoicing.manual_charges import credit_charge, creditable
from billing.reports.commitments import commitments_of
from billing.reports.quotes import quote_order
from billing.reports.what_if import what_if
from billing.tokens import create_token
from orders.models import ClosedAccount
from orders.rules.records import OrderRecord, OrderType
from tests.accounts import close, revenue
from tests.clerk import Clerk
from tests.shorthand import orders, services, terms
from wholesale.facts.audit import Author
from wholesale.models import Operator, PortalUser, Provider


def oak_with(office, *agreed, start="2025-01-01", **lines):
    """Its lines are called copper-0, copper-1..."""
    office.operators("oak", "elm", start=start)
    named = [(product.replace("_", "-"), n) for product, many in lines.items() for n in range(many)]
    if named:
        office.load(
            "services", services(*(f"oak {p} 2023-01-01 service={p}-{n}" for p, n in named))
        )
    if agreed:
        office.load("terms", terms(*(f"oak {term}" for term in agreed)))


def provides(day, **lines):
    named = [(product.replace("_", "-"), n) for product, many in lines.items() for n in range(many)]
    return orders(*(f"oak provide {p} {day} service=N-{p}-{n} order={p}-{n}" for p, n in named))


def by_bill(office, kind="commitment"):
    totals = office.totals(operator="oak", by="invoice__month", kind=kind)
    return {f"{month:%Y-%m}": amount for month, amount in totals.items()}


def sheet_of(charge):
    (sheet,) = sheets_of_charge(charge).sheets
    return {row.label: row.value for row in sheet.rows}


def test_a_ramped_minimum_owes_each_months_shortfall(office):
    ramp = ("100 2025-01-01", "200 2025-02-15", "0 2025-04-01")
    oak_with(office, *(f"monthly-minimum {step}" for step in ramp), fibre_100=3, wireless=1)
    office.bill("2025-01", "2025-05")

    # 100 - 60 twice, as the term is read on the 1st; then 200 - 60. Wireless is not access.
    assert by_bill(office) == {"2025-02": "40.00", "2025-03": "40.00", "2025-04": "140.00"}
    first = office.charges(kind="commitment").first()
    assert first.explanation == (
        "100.00 - 60.00 = 40.00. For January 2025, the spend came to 60.00, and the minimum is"
        " 100.00. Rule: Monthly minimum."
    )
    assert sheet_of(first) == {
        "Spend": "£60.00",
        "Minimum": "£100.00",
        "Shortfall": "£40.00",
        "Amount": "£40.00",
    }
    assert office.faults() == []


def test_spend_is_the_rounded_rentals_of_the_days_whenever_they_are_billed(office):
    oak_with(office, "monthly-minimum 100 2025-01-01", fibre_100=2)
    changes = (
        "oak provide copper 2025-01-22 service=N1",
        "oak provide copper 2025-01-22 service=N2",
        "oak regrade fibre-1000 2025-01-11 service=fibre-100-0",
        # It changes a fact and no price, so the month stays one run, which is rounded once.
        "oak regrade fibre-100 2025-01-02 service=fibre-100-1 account=retail",
    )
    office.load("orders", orders(*changes))
    office.bill("2025-01", "2025-02")
    # 2 x r(15 x 10/31) + r(20 x 10/31) + r(30 x 21/31) + 20 = 9.68 + 6.45 + 20.32 + 20 = 56.45
    assert (by_bill(office), office.faults()) == ({"2025-02": "43.55"}, [])


def test_a_discount_does_not_lower_the_spend(office):
    oak_with(office, "monthly-minimum 50 2025-01-01")
    office.load("orders", orders("oak provide fibre-100 2025-01-01 offer=three-free"))
    office.bill("2025-01", "2025-02")
    assert by_bill(office) == {"2025-02": "30.00"}


def test_the_year_counts_its_monthly_shortfalls_and_a_late_order_corrects_both(office):
    ramp = ("monthly-minimum 100 2025-01-01", "monthly-minimum 0 2025-07-01")
    oak_with(office, *ramp, "yearly-minimum 1200 2025-01-01", copper=5)
    office.bill("2025-01", "2026-01")
    # 6 x (100 - 75) = 150 by the month, and 1200 - 900 - 150 for the year.
    assert office.totals(by="item", kind="commitment") == {
        "monthly-minimum": "150.00",
        "yearly-minimum": "150.00",
    }

    office.load("orders", orders("oak cease - 2025-06-01 service=copper-0"))
    office.bill("2026-02")
    # June lost 15, which its own minimum makes up. The other six months fall on the year.
    late = office.totals("2026-02", by="item", kind="commitment")
    assert late == {"monthly-minimum": "15.00", "yearly-minimum": "90.00"}
    for correction in office.charges("2026-02", kind="commitment"):
        assert correction.corrects and "Order O1 was entered" in correction.explanation
    assert office.faults() == []


def test_a_shortfall_is_earned_as_its_period_ends_though_its_first_months_are_closed(office):
    oak_with(office, "yearly-minimum 1200 2025-01-01", copper=5)
    office.bill("2025-01", "2025-12")
    close(office, "2025-11")
    office.bill("2026-01", "2026-02")
    # Invoiced, deferred, accrued and earned. The year is 1200 - 12 x 75 short.
    assert [revenue(office, month) for month in ("2025-11", "2025-12", "2026-01")] == [
        "75.00 0.00 0.00 75.00",
        "75.00 0.00 300.00 375.00",
        "375.00 0.00 0.00 75.00",
    ]


def test_a_minimum_that_is_withdrawn_is_given_back_and_says_why(office):
    oak_with(office, "monthly-minimum 100 2025-01-01", copper=1)
    office.bill("2025-01", "2025-02")
    office.load("terms", terms("oak monthly-minimum 0 2025-01-01"))
    office.bill("2025-03")
    assert by_bill(office) == {"2025-02": "85.00", "2025-03": "-85.00"}
    assert (
        "The term monthly-minimum = 0"
        in office.charges("2025-03", kind="commitment")[0].explanation
    )


def test_a_price_to_come_holds_a_shortfall_but_not_a_minimum_that_is_met(office):
    agreed = ("monthly-minimum 100 2025-01-01", "monthly-minimum 20 2025-02-01")
    oak_with(office, *agreed, copper=1, fibre_100=1)
    office.prices("item,from,amount\ncopper,2025-01-01,TBC")
    office.bill("2025-01", "2025-04")
    (hold,) = (hold for hold in office.holds() if hold.item == "monthly-minimum")
    assert hold.reason.startswith("Monthly minimum for January 2025: part of the spend is held")
    assert by_bill(office) == {}

    office.prices("item,from,amount\ncopper,2025-01-01,16")
    office.bill("2025-05")
    assert (by_bill(office), office.holds(), office.faults()) == ({"2025-05": "64.00"}, [], [])


def test_spend_is_at_the_operators_own_prices_and_a_what_if_shows_the_shortfall(office):
    oak_with(office, "monthly-minimum 100 2025-01-01", fibre_100=3)
    office.prices("item,from,amount,operator\nfibre-100,2025-01-01,18,oak")
    office.bill("2025-01", "2025-02")
    assert by_bill(office) == {"2025-02": "46.00"}

    office.load("prices", "item,from,amount,operator\nfibre-100,2025-02-01,19,oak")
    effect = what_if(office.provider.price_lists.latest("pk"), office.operator("oak"))
    assert effect.by_item == {"fibre-100": Decimal(6), "monthly-minimum": Decimal(-3)}


def test_no_minimum_is_owed_for_days_before_the_start_or_after_a_merger(office):
    oak_with(office, "monthly-minimum 310 2025-01-01", start="2025-01-22", fibre_100=1)
    office.load("orders", orders("elm novate - 2025-03-11 service=fibre-100-0"))
    oak, elm = office.operator("oak"), office.operator("elm")
    ClosedAccount.objects.create(operator=oak, day=date(2025, 3, 11), successor=elm)
    office.bill("2025-02", "2025-05")
    # January and March each have 10 days: 310 x 10/31 - r(20 x 10/31).
    assert by_bill(office) == {"2025-02": "93.55", "2025-03": "290.00", "2025-04": "93.55"}
    assert "(310.00 x 10/31 days)" in office.charges(kind="commitment").first().explanation
    assert office.faults() == []


def test_a_waived_shortfall_is_not_billed_again_or_given_back_twice(office):
    oak_with(office, "monthly-minimum 100 2025-01-01", "monthly-minimum 0 2025-02-01", fibre_100=3)
    office.bill("2025-01", "2025-02")
    credit_charge(office.charges(kind="commitment").get(), reason="Goodwill", author=Author())
    office.bill("2025-03")
    office.load("orders", provides("2025-01-01", copper=1))
    office.bill("2025-04")
    ever = office.totals(item="monthly-minimum")
    assert sum(map(Decimal, ever.values())) == 0 and ever["commitment"] == "40.00"
    assert office.faults() == []


@pytest.mark.parametrize(
    ("joined", "new", "rebate"),
    [
        # 10% of 3 x 30 for the old line and 9 x 20 for March.
        ("2025-01-01", {"fibre_100": 9, "copper": 1, "wireless": 5}, {"2025-04": "-27.00"}),
        ("2025-01-01", {"fibre_100": 8, "copper": 1}, {}),
        ("2025-01-01", {"wireless": 1}, {}),
        ("2025-01-02", {"fibre_100": 9}, {}),
    ],
)
def test_the_order_mix_needs_nine_provides_in_ten(office, joined, new, rebate):
    oak_with(office, f"mix-offer yes {joined}", fibre_1000=1)
    office.load("orders", provides("2025-03-01", **new))
    office.bill("2025-03", "2025-04")
    assert (by_bill(office, "rebate"), office.faults()) == (rebate, [])


def test_a_late_copper_provide_takes_the_rebate_back(office):
    oak_with(office, "mix-offer yes 2025-01-01")
    office.load("orders", provides("2025-03-01", fibre_100=2))
    office.bill("2025-04")
    rebate = office.charges(kind="rebate").get()
    assert rebate.explanation == (
        "10% of 40.00 = 4.00, given back. For the first quarter of 2025, the spend came to 40.00."
        " The target of at least 90% was met: the orders that qualify came to 2 of 2 (100%)."
        " Rule: Order mix rebate."
    )
    assert sheet_of(rebate) == {
        "Target met": "2 of 2 (100%)",
        "Spend": "£40.00",
        "Amount": "-£4.00",
    }
    # The rebate has given back a tenth of March's rental already.
    assert creditable(office.charges(item="fibre-100", start="2025-03-01").first()) == 18

    office.load("orders", provides("2025-03-31", copper=1))
    office.bill("2025-05")
    assert by_bill(office, "rebate") == {"2025-04": "-4.00", "2025-05": "4.00"}
    assert office.faults() == []


def test_a_credit_and_a_later_rebate_give_back_no_more_than_the_rental(office):
    oak_with(office, "mix-offer yes 2025-01-01")
    office.load("orders", provides("2025-01-01", fibre_100=1))
    office.bill("2025-01")
    credit_charge(office.charges(item="fibre-100").get(), reason="Outage", author=Author())
    office.bill("2025-02", "2025-04")
    assert (office.totals()["manual"], office.totals()["rebate"]) == ("-18.00", "-6.00")
    assert office.faults() == []


def test_each_band_prices_its_own_lines_on_the_first_day(office):
    oak_with(office)
    office.load("services", services("oak business 2023-01-01 quantity=519 service=B0"))
    changes = ("oak provide business 2025-01-01 service=B1", "oak cease - 2025-02-02 service=B0")
    office.load("orders", orders(*changes))
    office.bill("2025-01", "2025-03")
    assert by_bill(office, "rental") == {
        "2025-01": "11700.00",
        "2025-02": "11700.00",
        "2025-03": "25.00",
    }
    first = office.charges().first()
    assert first.explanation.startswith("100 x 25.00 + 400 x 22.00 + 20 x 20.00 = 11700.00.")
    assert sheet_of(first)["Over 100, up to 500"] == "£8,800.00"

    office.prices("item,from,amount,operator\nbusiness-next-400,2025-02-01,21,oak")
    office.bill("2025-04")
    correction = office.charges("2025-04", corrects__isnull=False).get()
    assert (
        correction.amount == -400 and "Private price: business-next-400" in correction.explanation
    )
    assert "was published" in correction.explanation and office.faults() == []


@pytest.mark.parametrize(
    ("product", "expected"),
    [
        ("business", {"business": "22.00"}),
        # r(15 x 10/31) + 15 of rental, and January's shortfall is 4.84 less.
        ("copper", {"access-connection": "40.00", "copper": "19.84", "monthly-minimum": "-4.84"}),
    ],
)
def test_a_quote_is_the_difference_that_the_order_makes(office, product, expected):
    oak_with(office, "monthly-minimum 100 2025-01-01")
    office.load("services", services("oak business 2023-01-01 quantity=100"))
    office.bill("2025-01")
    what = ("Q1", office.operator("oak").pk, OrderType.PROVIDE, "N1", product)
    quote = quote_order(office.provider, OrderRecord(*what, completed=date(2025, 1, 22)))
    items = {charge.item for charge in quote.charges}
    assert {i: str(sum(c.amount for c in quote.charges if c.item == i)) for i in items} == expected

    office.load("orders", orders(f"oak provide {product} 2025-01-22 service=N1"))
    office.bill("2025-02")
    assert office.invoice("2025-02", "oak").net == 2500 + 100 + quote.total


@pytest.fixture
def under_way(office, monkeypatch):
    monkeypatch.setattr(Provider, "today", lambda provider: date(2025, 2, 14))
    agreed = ("monthly-minimum 100", "yearly-minimum 1500", "mix-offer yes")
    oak_with(office, *(f"{term} 2025-01-01" for term in agreed), fibre_100=1)
    office.load("orders", provides("2025-02-01", fibre_100=2, copper=1))
    return office.operator("oak")


def test_a_standing_says_what_the_bill_will_carry_and_what_would_meet_it(office, under_way):
    month, quarter, year = commitments_of(under_way, date(2025, 2, 14))
    assert (month.so_far, month.expected, month.goal) == ("£37.50", "£75.00", "at least £100.00")
    assert (month.days_left, month.is_met, month.amount) == (14, False, 25)
    assert (quarter.so_far, quarter.is_met, quarter.amount) == ("2 of 3 (66.66%)", False, 0)
    assert quarter.outlook.endswith("It needs 7 more that qualify, and no others.")  # 9 of 10
    # January's 20 and its shortfall of 80, and half of February. Then each month makes 100.
    assert (year.so_far, year.expected, year.amount) == ("£137.50", "£1,200.00", 300)
    assert commitments_of(office.operator("elm"), date(2025, 2, 14)) == []

    office.bill("2026-01")
    assert office.totals(by="item")["yearly-minimum"] == "300.00"


def test_staff_and_the_operator_see_the_standing_and_no_other_operator_does(office, under_way):
    clerk, said = Clerk(), "fall £25.00 short, and the bill of 1 March 2025 will charge £25.00"
    assert "2 of 3 (66.66%)" in clerk.read(under_way)
    assert "£1,200.00" in clerk.submit(Operator, "commitments", on="2025-02-14").text
    manager = Clerk.in_role("Account manager", office.operator("elm"))
    assert "£1,200.00" not in manager.submit(Operator, "commitments", on="2025-02-14").text

    for operator in office.provider.operators.all():
        user = User.objects.create(username=operator.code)
        PortalUser.objects.create(user=user, operator=operator, is_administrator=True)
        (client := Client()).force_login(user)
        assert (said in client.get("/portal/commitments/").text) == (operator == under_way)
        _, secret = create_token(user=user, name="Ours")
        address, token = f"/api/v1/operators/{under_way.pk}/commitments/", f"Bearer {secret}"
        answer = Client().get(address, headers={"Authorization": token})
        assert (
            said in answer.json()[0]["outlook"]
            if operator == under_way
            else (answer.status_code == 404)
        )
