from datetime import date
from decimal import Decimal

import pytest

from pricing.models import PriceItem, PriceList, PriceListRow, PriceRow, Product, ProductSet, Rule
from pricing.queries import book_of
from tests.clerk import Clerk
from wholesale.models import Holiday


@pytest.fixture
def clerk(office):
    return Clerk()


@pytest.fixture
def draft(clerk):
    clerk.does(PriceList, "add", name="Spring")
    return PriceList.objects.get(name="Spring")


def row(draft, **more):
    item = PriceItem.objects.get(code="zoom-ip").pk
    return {"owner": {"price_list": draft.pk}, "item": item, "start": "2030-03-01", **more}


def latest_price():
    return PriceRow.objects.filter(item__code="zoom-ip").latest("start")


def test_a_list_bills_only_once_it_is_published_and_then_cannot_change(clerk, draft):
    assert "no rows" in clerk.is_refused(draft, "propose")["__all__"]
    clerk.does(PriceListRow, "add", **row(draft, amount="16"))
    clerk.does(draft.rows.get(), "edit", amount="16.50")
    clerk.does(draft, "propose")
    assert latest_price().amount == 15
    assert Clerk("view_pricelist", "change_pricelist").status_of_post(draft, "publish") == 403

    Clerk("view_pricelist", "publish_pricelist").does(draft, "publish", why="Agreed")
    assert latest_price().amount == Decimal("16.50")
    assert "Agreed" in clerk.read(latest_price(), "history")

    late = row(draft, start="2031-01-01", amount="1")
    assert "final" in clerk.is_refused(PriceListRow, "add", **late)["__all__"]
    clerk.status_of_post(draft.rows.get(), "remove")
    clerk.status_of_post(draft, "remove")
    assert draft.rows.get().amount == Decimal("16.50")


def test_a_bad_row_is_refused(clerk, draft):
    def refusal(**typed):
        return clerk.is_refused(PriceListRow, "add", **row(draft, **typed))

    clerk.does(PriceListRow, "add", **row(draft, amount="16", last_day="2030-12-31"))
    assert "one price for all" in refusal(selector="region=1")["selector"]
    assert "overlaps" in refusal(start="2030-12-31")["start"]
    assert "amount" in refusal(start="2031-01-01", amount="-1")
    assert draft.rows.count() == 1


def test_a_draft_and_its_rows_can_be_removed(clerk, draft):
    clerk.does(PriceListRow, "add", **row(draft))
    assert "TBC" in clerk.read(draft)
    clerk.does(draft.rows.get(), "remove")
    assert not draft.rows.exists()
    clerk.does(PriceListRow, "add", **row(draft))
    clerk.does(draft, "remove")
    assert not PriceList.objects.filter(name="Spring").exists()


def approved(clerk, subject, view, **typed):
    clerk.does(subject, view, **typed, why="Wanted")
    clerk.does(draft := PriceList.objects.latest("pk"), "propose")
    Clerk().does(draft, "publish")


def test_a_rule_is_checked_before_it_is_kept(office, clerk):
    rule = {"mechanism": "fact", "name": "colour"}
    assert "TOML" in clerk.is_refused(Rule, "add", **rule, definition="choices = [")["__all__"]
    approved(clerk, Rule, "add", **rule, definition='choices = ["red"]')
    approved(clerk, Rule.objects.get(name="colour"), "edit", definition='choices = ["blue"]')
    assert book_of(office.provider).facts["colour"].choices == ("blue",)
    approved(clerk, Rule.objects.get(name="colour"), "remove")
    assert "colour" not in book_of(office.provider).facts


def test_a_fact_that_rules_read_cannot_be_removed(office, clerk):
    assert "access" in clerk.is_refused(Rule.objects.get(name="access"), "remove")["__all__"]
    assert "access" in book_of(office.provider).facts


def test_a_product_needs_its_rental(office, clerk):
    product_set = Product.objects.get(code="zoom-ip").product_set
    new = {"code": "zoom-max", "name": "Zoom Max"}
    assert (
        "zoom-max" in clerk.is_refused(Product, "add", **new, product_set=product_set.pk)["__all__"]
    )
    assert "per" in clerk.is_refused(PriceItem, "add", **new, per="moon")
    assert "priced_by" in clerk.is_refused(PriceItem, "add", **new, per="month", priced_by="x")
    clerk.does(PriceItem, "add", **new, per="month")
    clerk.does(Product, "add", **new, product_set=product_set.pk, attribute_rank="9")
    assert book_of(office.provider).products["zoom-max"].attributes == {"rank": "9"}


def test_a_set_gathers_only_sets_of_the_book(office, clerk):
    assert "includes" in clerk.is_refused(ProductSet, "add", code="s", name="S", includes=["nil"])
    clerk.does(ProductSet, "add", code="s", name="S", includes=["vc"])
    assert "s" in book_of(office.provider).products["swift-512"].sets


def test_a_holiday_reaches_the_books_calendar(office, clerk):
    clerk.does(Holiday, "add", day="2030-07-03", name="Outing")
    assert not book_of(office.provider).calendar.is_workday(date(2030, 7, 3))
    assert "already" in clerk.is_refused(Holiday, "add", day="2030-07-03", name="Again")["__all__"]
