"""Discounts off a rental for some months, and clawbacks that slide."""

import random
from datetime import date, timedelta
from decimal import Decimal

import pytest

from billing.invoicing.manual_charges import credit_charge, creditable
from billing.invoicing.runs import start_run
from billing.mechanisms.lines import LineRater
from billing.receivables.revenue import revenue_rows
from billing.reports import promotion_lists as lists
from billing.reports.promotions import numbers_behind, verdicts
from billing.reports.quotes import quote_order
from billing.reports.verify import Verification
from billing.reports.what_if import what_if
from billing.tasks import carry_out
from orders.rules.records import OrderRecord, OrderType
from promotions.actions.edit_promotions import save_promotion, waive_clawback, withdraw_promotion
from promotions.models import Promotion
from tests.clerk import Clerk
from tests.glen import Glen
from tests.office import Office
from wholesale.access.roles import ACCOUNT_MANAGER
from wholesale.facts.audit import Author
from wholesale.values.periods import Period
from wholesale.values.problems import Refused

ORDERS = "order,operator,type,service,product,completed,offer\n"
FREE = "A1,oak,provide,L1,fibre-100,2025-01-15,three-free\n"
SIGN_UP = "A1,oak,provide,L1,fibre-100,2025-01-31,sign-up\n"


@pytest.fixture
def office(db):
    office = Office("example-fibre")
    office.operators("oak", "ash", start="2025-01-01")
    return office


def promotion(office, code):
    return office.provider.promotions.get(code=code)


def discounts(office, operator=None):
    by_month = office.totals(operator=operator, by="invoice__month", kind="discount")
    return {f"{month:%m}": amount for month, amount in by_month.items()}


def test_free_months_are_billed_with_the_rental_and_without_a_replay(office, monkeypatch):
    office.load("orders", ORDERS + FREE + "A2,oak,provide,L2,fibre-100,2025-01-15,")
    office.bill("2025-02")
    with monkeypatch.context() as patch:
        patch.delattr(LineRater, "service")
        office.bill("2025-03", "2025-05")

    # 20.00 x 17/31 + 20.00, and then to 14 April
    assert discounts(office) == {"02": "-30.97", "03": "-20.00", "04": "-9.33"}
    assert office.charges("2025-04", kind="discount").get().explanation == (
        "20.00 x 14/30 days x 100% = -9.33. Price: fibre-100 from 2020-01-01."
        " Promotion three-free: 100% off for 3 months from 2025-01-15."
    )
    assert office.faults() == []


def test_a_discount_follows_a_regrade_and_ends_with_a_transfer(office):
    office.load("orders", ORDERS + "A1,oak,provide,L1,fibre-100,2025-01-01,half-year")
    office.bill("2025-01", "2025-02")
    office.load("orders", ORDERS + "A2,oak,upgrade,L1,fibre-1000,2025-02-15,")
    office.bill("2025-03")
    office.load(
        "orders", ORDERS + "A3,ash,transfer,L1,,2025-03-11,\nA4,oak,transfer,L1,,2025-03-21,"
    )
    office.bill("2025-04", "2025-05")

    # March: 2.50 back, and 25% of 15.00 and of 30.00. April: 7.50 x 10/31 = 2.42 stands of 7.50.
    assert discounts(office, "oak") == {"01": "-5.00", "02": "-5.00", "03": "-8.75", "04": "5.08"}
    assert discounts(office, "ash") == {}
    back = office.charges("2025-04", kind="discount").get()
    assert (back.start, back.last_day) == (date(2025, 3, 11), date(2025, 3, 31))
    assert "Another order" not in back.explanation and "Order A3 took effect" in back.explanation
    assert office.faults() == []


def test_a_private_offer_goes_with_a_novated_line_and_can_be_withdrawn(office):
    free = promotion(office, "three-free")
    save_promotion(free, author=Author(), operators=[office.operator("oak")])
    office.load("orders", ORDERS + FREE + "A2,ash,novate,L1,,2025-02-01,")
    office.bill("2025-02", "2025-04")
    assert discounts(office, "oak") == {"02": "-10.97"}
    assert discounts(office, "ash") == {"02": "-20.00", "03": "-20.00", "04": "-9.33"}

    withdraw_promotion(free, first_day=date(2025, 1, 10), author=Author())
    office.bill("2025-05")
    assert "discount" not in office.totals()
    said = office.charges("2025-05", "oak", kind="discount").get().explanation
    assert "The promotion “Three months free” was changed" in said
    assert office.faults() == []


def test_a_discount_is_off_a_private_price_and_on_the_lines_own_account(office):
    office.prices("item,from,amount,operator\nfibre-100,2025-01-01,18.00,oak")
    office.load(
        "orders",
        ORDERS.strip() + ",account\nA1,oak,provide,L1,fibre-100,2025-01-01,half-year,north",
    )
    office.bill("2025-01", "2025-02")
    assert office.totals(by="invoice__account", kind="discount") == {"north": "-9.00"}


def test_a_discount_stays_as_billed_while_its_rental_is_held(office):
    office.load("orders", ORDERS + FREE)
    office.bill("2025-02", "2025-04")
    office.prices(
        "item,from,to,amount\nfibre-100,2025-04-01,2025-04-19,40\nfibre-100,2025-04-20,,TBC"
    )
    office.bill("2025-05")
    assert office.totals("2025-05") == {}

    office.prices("item,from,amount\nfibre-100,2025-04-20,40")
    office.bill("2025-06")
    assert office.totals("2025-06", kind="discount") == {"discount": "-9.34"}  # 18.67 less 9.33
    assert office.faults() == []


def test_a_credit_gives_back_only_what_the_discount_leaves(office):
    office.load("orders", ORDERS + "A1,oak,provide,L1,fibre-100,2025-01-01,half-year")
    office.bill("2025-01")
    rental = office.charges(kind="rental").get()
    assert creditable(rental) == Decimal("15.00")
    credit_charge(rental, reason="Goodwill", author=Author())
    office.bill("2025-02")
    office.load("orders", ORDERS + "A2,oak,cease,L1,,2025-01-11,")
    office.bill("2025-03")
    assert sum(one.amount for one in office.charges(anchor=date(2025, 1, 1))) == 0
    assert office.faults() == []


def test_two_offers_never_give_more_than_the_rental(office):
    terms = {"order_types": ["provide"], "percent": Decimal(80), "months": 1}
    more = Promotion(code="more", name="More", start=date(2025, 1, 1), **terms)
    more.provider, more.benefit = office.provider, Promotion.Benefit.RENTAL_DISCOUNT
    save_promotion(more, author=Author())
    office.load("orders", ORDERS + "A1,oak,provide,L1,fibre-100,2025-01-01,half-year")
    office.bill("2025-01")
    assert office.totals(by="item", kind="discount") == {"half-year": "-5.00", "more": "-15.00"}
    assert "80% off for 1 month from 2025-01-01, as far as" in office.charges().last().explanation


@pytest.mark.parametrize(
    ("leaving", "owed"),
    [
        ("oak,cease,L1,,2025-01-31", "120.00"),
        ("oak,cease,L1,,2025-02-27", "120.00"),
        ("ash,transfer,L1,,2025-02-28", "110.00"),
        ("oak,cease,L1,,2026-01-30", "10.00"),
        ("oak,cease,L1,,2026-01-31", None),
        ("ash,novate,L1,,2025-03-01", None),
    ],
)
def test_a_clawback_slides_by_whole_months(office, leaving, owed):
    office.load("orders", f"{ORDERS}{SIGN_UP}A2,{leaving},")
    office.bill("2025-02")
    office.bill("2026-02")
    assert office.totals(by="invoice__operator__code", kind="clawback").get("oak") == owed
    assert office.totals(operator="ash", kind="clawback") == {}
    assert office.faults() == []


def test_a_clawback_is_quoted_goes_with_a_novation_and_can_be_waived(office):
    office.load("orders", ORDERS + SIGN_UP + "A2,ash,novate,L1,,2025-03-01,")
    office.bill("2025-02", "2025-05")
    cease = OrderRecord("A3", office.operator("ash").pk, OrderType.CEASE, "L1")
    quote = quote_order(office.provider, cease._replace(completed=date(2025, 5, 10)))
    assert {one.kind: one.amount for one in quote.charges}["clawback"] == Decimal("90.00")

    office.load("orders", ORDERS + "A3,ash,cease,L1,,2025-05-10,")
    office.bill("2025-06")
    charge = office.charges("2025-06", "ash", kind="clawback").get()
    assert charge.explanation.startswith("120.00 x (12 - 3)/12 = 90.00. A line that was taken")
    assert charge.order is None

    waive_clawback(
        promotion(office, "sign-up"), office.operator("ash"), reason="Agreed", author=Author()
    )
    office.bill("2025-07")
    assert office.totals(kind="clawback") == {}
    assert office.faults() == []


def test_nothing_is_clawed_back_before_it_is_paid(office):
    late = promotion(office, "sign-up")
    late.paid_on = date(2025, 6, 1)
    save_promotion(late, author=Author())
    office.load("orders", ORDERS + SIGN_UP + "A2,oak,cease,L1,,2025-03-05,")
    office.bill("2025-04", "2025-07")
    assert office.totals(by="invoice__month", kind="clawback") == {date(2025, 6, 1): "110.00"}
    assert office.faults() == []


def test_a_quote_has_the_discount_and_the_lists_have_its_numbers(office):
    provide = OrderRecord("A1", office.operator("oak").pk, OrderType.PROVIDE, "L1", "fibre-100")
    provide = provide._replace(completed=date(2025, 1, 15), facts=(("offer", "three-free"),))
    assert quote_order(office.provider, provide).total == Decimal("40.00")

    office.load("orders", ORDERS + FREE)
    office.bill("2025-02")
    free = promotion(office, "three-free")
    [bulk] = lists.in_bulk(lists.lines_of(free))
    assert (bulk.count, bulk.net) == (2, Decimal("-30.97"))
    rows = numbers_behind(bulk.line.invoice, lists.source_of(bulk.line))
    assert [row[3] for row in rows] == ["L1", "L1"]
    assert "until 2025-04-14" in verdicts(office.provider.orders.get())[0].reason


def test_a_discount_is_deferred_and_accrued_with_its_rental(office):
    office.load("orders", ORDERS + FREE + "A2,oak,provide,P1,port,2025-01-22,")
    office.bill("2025-02", "2025-03")
    # Issued a day early, so that all of April is deferred at the end of March.
    april = start_run(
        office.provider, date(2025, 4, 1), issue_on=date(2025, 3, 31), with_documents=False
    )
    carry_out(april)
    quarter = Period(date(2025, 1, 1), date(2025, 4, 1))
    rows = revenue_rows(office.provider, quarter, [office.operator("oak")])
    # Deferred, accrued and earned. The line is free, so the connection and the port are all of it.
    assert [tuple(map(str, row[3:6])) for row in rows] == [
        ("0.00", "72.26", "72.26"),
        ("0.00", "100.00", "100.00"),
        ("10.67", "0.00", "100.00"),  # 20.00 less 9.33
    ]


def test_a_what_if_moves_the_discount_with_the_price(office):
    office.load("orders", ORDERS + "A1,oak,provide,L1,fibre-100,2025-01-01,half-year")
    office.bill("2025-01")
    office.load("prices", "item,from,amount\nfibre-100,2025-01-01,24.00")
    effect = what_if(office.provider.price_lists.latest("pk"), office.operator("oak"))
    assert effect.by_item == {"fibre-100": Decimal("8.00"), "half-year": Decimal("-2.00")}


def test_an_account_manager_makes_both_in_the_admin(office):
    manager = Clerk.in_role(ACCOUNT_MANAGER, office.operator("oak"))
    office.load("orders", ORDERS + "A1,oak,provide,L1,copper,2025-01-01,spring")
    office.bill("2025-01")
    common = {"start": "2025-01-01", "order_types": ["provide"], "fact_offer": "spring"}

    def page(benefit):
        return Promotion, "add", {"provider": office.provider.pk, "benefit": benefit}

    off = {"code": "off", "name": "Off", "percent": "10", "months": "2", **common}
    assert "percent" in manager.is_refused(*page("rental-discount"), **off | {"percent": "101"})
    assert "1.50" in manager.confirms(*page("rental-discount"), **off)
    back = {"code": "back", "name": "Back", "amount": "60", "clawback_months": "6", **common}
    both = manager.is_refused(*page("amount"), **back, clawback_days="90")
    assert "not both" in both["clawback_months"]
    manager.confirms(*page("amount"), **back)
    assert "pays back 1/6 of its rebate" in manager.read(promotion(office, "back"))

    office.load("orders", ORDERS + "A2,oak,cease,L1,,2025-03-01,")
    office.bill("2025-03")
    given = office.totals(item__in=["off", "back"])
    assert given == {"discount": "-3.00", "rebate": "-60.00", "clawback": "40.00"}
    assert "Download CSV" in manager.read(promotion(office, "off"))


MIXED = """
[[fact]]
name = "way"
choices = ["monthly", "quarterly", "yearly"]
[[fact]]
name = "after"
type = "yes-no"
[[rental]]
name = "Before"
billed = "$way"
when = { after = "no" }
[[rental]]
name = "After"
billed = "$way"
in_arrears = true
when = { after = "yes" }
[[rental]]
name = "Extra"
item = "extra"
counted = "month-end"
in_arrears = true
when = { product = "fast" }
[[promotion]]
name = "Off"
code = "off"
from = 2024-01-01
order_types = ["provide", "transfer"]
benefit = "rental-discount"
percent = 30
months = 4
[[promotion]]
name = "Back"
code = "back"
from = 2024-01-01
order_types = "provide"
benefit = "amount"
amount = 70
clawback = { months = 7 }
"""


@pytest.mark.parametrize("seed", range(2))
def test_each_bill_leaves_nothing_for_a_full_rating_to_find(db, tmp_path, seed):
    chance, office = random.Random(seed), Glen(tmp_path).load(MIXED)
    header = "order,operator,type,service,product,completed,way,after\n"
    waiting = []
    for line in range(40):
        day, known, holder = date(2024, 10, 1), date.min, None
        for step in range(chance.randint(1, 4)):
            day += timedelta(days=chance.randint(0, 130))
            day = max(day, (day + timedelta(days=9)).replace(day=1))
            kind = (
                chance.choice(["regrade", "transfer", "novate", "cease"]) if holder else "provide"
            )
            if kind in ("provide", "transfer", "novate"):
                holder = "ash" if holder == "oak" else "oak"
            terms = [["line", "fast"], ["monthly", "quarterly", "yearly"], ["yes", "no"]]
            product, *facts = (
                chance.choice(one) * (kind in ("provide", "regrade")) for one in terms
            )
            known = max(known, day + timedelta(days=chance.randint(-40, 70)))
            row = (f"A{line}-{step}", holder, kind, f"L{line}", product, str(day), *facts)
            waiting.append((known, ",".join(row)))
            holder = None if kind == "cease" else holder

    for month in sorted({*chance.sample(range(1, 13), 7), 13}):
        cutoff = date(2025 + month // 13, month % 13 or 1, 1)
        office.load("orders", header + "\n".join(row for day, row in waiting if day <= cutoff))
        if chance.random() < 0.3:
            office.prices(f"item,from,amount\nline,2025-{chance.randint(1, 12):02}-11,{30 + month}")
        office.bill(f"{cutoff:%Y-%m}")
        check = Verification(office.provider)
        assert (list(check.faults()), check.counts["corrections to come"]) == ([], 0)
    assert office.totals().keys() == {"rental", "discount", "rebate", "clawback"}


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("months = 4", "", "months: this benefit needs it"),
        ("months = 4", 'months = 4\nrental_items = "visit"', "unknown rental 'visit'"),
        ("months = 4", "months = 4\nclawback = { months = 2 }", "no use for it"),
        ("{ months = 7 }", "{ days = 7 }", "a clawback needs it"),
    ],
)
def test_a_books_slip_is_refused(db, tmp_path, old, new, said):
    with pytest.raises(Refused, match=said):
        Glen(tmp_path).load(MIXED.replace(old, new))
