"""A promotion for named operators."""

from datetime import date
from decimal import Decimal

import pytest

from billing.ledger.scope import is_stale
from billing.models import Bill
from billing.reports.promotion_lists import promotions_known_to
from promotions.actions.edit_promotions import save_promotion, waive_clawback
from promotions.models import Promotion
from tests.clerk import Clerk
from tests.shorthand import orders, services
from wholesale.access.roles import ACCOUNT_MANAGER
from wholesale.facts.audit import Author
from wholesale.values.problems import Refused


@pytest.fixture
def market(glen):
    office = glen.load(line_intro="month,10")
    office.operators("elm", start="2025-01-01")
    codes = "ash", "elm", "oak"
    office.load(
        "orders", orders(*(f"{code} provide line 2025-01-01 service={code}" for code in codes))
    )
    return office


def offer(office, *codes, **columns):
    usual = {"benefit": "amount", "amount": Decimal(7), "order_types": ["provide"]}
    promotion = Promotion(
        provider=office.provider, code="p", name="Hello", start=date(2025, 1, 1), **usual | columns
    )
    save_promotion(promotion, author=Author(), operators=[*map(office.operator, codes)])
    return promotion


def rebates(office, month=None):
    return office.totals(month, by="invoice__operator__code", kind="rebate")


def test_only_those_named_earn_it_and_one_taken_out_gives_it_back(market):
    promotion = offer(market, "oak", "elm")
    market.bill("2025-01")
    assert rebates(market) == {"oak": "-7.00", "elm": "-7.00"}
    assert not promotions_known_to(market.operator("ash"))

    market.bill("2025-02", issue=False)
    save_promotion(promotion, author=Author(), operators=[market.operator("oak")])
    assert not is_stale(Bill.objects.get(operator__code="ash", status="draft"))
    market.bill("2025-02")
    assert rebates(market, "2025-02") == {"elm": "7.00"}

    save_promotion(promotion, author=Author(), operators=[])
    market.bill("2025-03")
    assert rebates(market, "2025-03") == {"ash": "-7.00", "elm": "-7.00"}
    assert market.faults() == []


def test_retention_is_paid_to_those_named_and_taken_back_from_one_taken_out(market):
    promotion = offer(
        market, "oak", "elm", benefit="retention", order_types=[], end=date(2025, 2, 1)
    )
    market.bill("2025-01", "2025-03")
    assert rebates(market) == {"oak": "-7.00", "elm": "-7.00"}
    save_promotion(promotion, author=Author(), operators=[market.operator("oak")])
    market.bill("2025-04")
    assert (rebates(market), market.faults()) == ({"oak": "-7.00"}, [])


def test_nobody_else_takes_or_uses_up_a_place(market):
    market.load("services", services("elm line 2024-01-01 price_plan=intro"))
    offer(
        market,
        "oak",
        benefit="lifetime-price",
        amount=None,
        price_plan="intro",
        places=1,
        products=["line"],
    )
    market.bill("2025-01")
    paid = market.totals(by="invoice__operator__code")
    assert paid == {"ash": "30.00", "elm": "40.00", "oak": "10.00"}


def test_an_outsider_has_no_clawback_to_waive(market):
    clawback = {"clawback_days": 90, "clawback_percent": 5, "clawback_amount": Decimal(7)}
    promotion = offer(market, "oak", end=date(2025, 2, 1), **clawback)
    with pytest.raises(Refused, match="no clawback"):
        waive_clawback(promotion, market.operator("ash"), reason="Why not", author=Author())


def test_a_manager_names_and_sees_only_their_own(market):
    oak, elm, ash = map(market.operator, ("oak", "elm", "ash"))
    promotion, manager = offer(market, "oak", "elm"), Clerk.in_role(ACCOUNT_MANAGER, oak)
    for view in "", "edit", "history":
        assert "Elm" not in manager.read(promotion, view)
    assert "operators" in manager.is_refused(promotion, "edit", operators=[ash.pk])

    manager.does(promotion, "copy", code="q", start="2099-01-01")
    copy = Promotion.objects.get(code="q")
    assert copy.named_operators() == {oak.pk}
    assert "Every operator will now see it" in manager.confirms(copy, "edit", operators=[])
    assert not copy.named_operators()

    save_promotion(promotion, author=Author(manager.user), operators=[])
    assert promotion.named_operators() == {elm.pk}
    with pytest.raises(Refused, match="not assigned"):
        save_promotion(promotion, author=Author(manager.user))
