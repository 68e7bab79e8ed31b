from datetime import date
from decimal import Decimal

import pytest

from pricing.actions.index_prices import index_prices, indexed
from pricing.actions.publish_prices import publish_price_list
from pricing.queries import book_of
from pricing.rules.prices import Price
from tests.books.loaded import office_fixtures
from wholesale.facts.audit import Author
from wholesale.values.periods import LATEST, Period
from wholesale.values.problems import Refused

loaded_book, office = office_fixtures("unifiber")
DAYS = Period(date(2026, 1, 1), LATEST)


def draft(office, percent, day, *items):
    return index_prices(
        office.provider,
        percent=Decimal(percent),
        start=date.fromisoformat(day),
        items=items,
        author=Author(),
    )


def publish(office, *how):
    publish_price_list(draft(office, *how), author=Author())


def price(office, item, day):
    return str(book_of(office.provider).items[item].price_on(date.fromisoformat(day))[1])


@pytest.mark.parametrize(
    ("amount", "percent", "expected"),
    [("15.00", "1.5", "15.23"), ("10.00", "-2.5", "9.75"), ("0.0125", "10", "0.0138")],
)
def test_it_rounds_half_up_to_the_cent_or_as_finely_as_the_price(amount, percent, expected):
    assert indexed(Price(DAYS, Decimal(amount)), Decimal(percent), DAYS).amount == Decimal(expected)


def test_an_indexed_sample_is_still_a_sample():
    assert indexed(Price(DAYS, Decimal(8), is_sample=True), Decimal(2), DAYS).is_sample


def test_it_compounds_on_unrounded_amounts_up_to_the_next_published_row(office):
    publish(office, "4.5678", "2022-01-01", "ring-fibre")
    publish(office, "1.5", "2023-01-01", "ring-fibre")
    days = ("2021-12-31", "2022-01-01", "2023-01-01", "2024-06-30", "2024-07-01")
    found = [Decimal(price(office, "ring-fibre", day)) for day in days]
    assert found == list(map(Decimal, ("128", "133.85", "135.85", "135.85", "133.85")))


def test_the_books_own_rows_carry_their_unrounded_amounts(office):
    publish(office, "100", "2026-01-01", "late-change")
    assert price(office, "late-change", "2026-01-01") == "103.53"  # 51.765 x 2, not 51.77 x 2


def test_a_price_that_staff_publish_is_the_new_base(office):
    office.prices("item,from,amount\nlate-change,2025-06-01,60.00")
    publish(office, "2.05", "2026-01-01", "late-change")
    assert price(office, "late-change", "2026-01-01") == "61.23"


def test_a_draft_has_each_tier_and_nothing_tbc_or_ended_and_bills_nothing(office):
    items = list(draft(office, "2", "2026-01-01").rows.values_list("item__code", flat=True))
    assert items.count("home-area-pop") == 4
    assert not {"pointless-intervention", "rescheduling"} & set(items)
    assert price(office, "ring-fibre", "2026-01-01") == "135.85"


@pytest.mark.parametrize(
    ("how", "cause"),
    [
        (("0", "2026-01-01"), "percentage"),
        (("-100", "2026-01-01"), "percentage"),
        (("2", "2020-01-01"), "no price"),
        (("2", "2025-01-01", "ring-fibre"), "no price"),
        (("2", "2026-01-01", "patching", "ring-fiber"), "ring-fiber"),
    ],
)
def test_refused(office, how, cause):
    with pytest.raises(Refused, match=cause):
        draft(office, *how)


def test_it_ends_where_a_price_that_was_approved_meanwhile_begins(office):
    waiting = draft(office, "100", "2026-01-01", "late-change")
    office.prices("item,from,amount\nlate-change,2026-07-01,70.00")
    publish_price_list(waiting, author=Author())
    days = ("2026-06-30", "2026-07-01")
    assert [Decimal(price(office, "late-change", day)) for day in days] == [Decimal("103.53"), 70]


def test_it_does_not_outlast_the_price_that_it_raises(office):
    waiting = draft(office, "10", "2026-01-01", "late-change")
    waiting.rows.update(end=date(2026, 3, 1))
    publish_price_list(waiting, author=Author())
    assert price(office, "late-change", "2026-03-01") == "51.77"
