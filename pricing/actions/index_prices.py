"""Drafting a price list by a percentage."""

from collections.abc import Collection
from datetime import date
from decimal import Decimal
from fractions import Fraction

from django.db import transaction

from pricing.actions.load_prices import add_rows
from pricing.models import PriceList
from pricing.price_rows import ListedPrice
from pricing.queries import book_of
from pricing.rules.prices import Price
from wholesale.facts.audit import Author
from wholesale.models import Provider
from wholesale.values.money import plain_number, round_to
from wholesale.values.periods import DAY, Period
from wholesale.values.problems import Problem, Refused, unknown


def indexed(price: Price, percent: Decimal, days: Period) -> Price:
    """It compounds on the unrounded amount, so that rounding does not build up over the years."""
    assert price.amount is not None
    exact = Fraction(price.unrounded or price.amount) * (1 + Fraction(percent) / 100)
    places = max(2, -int(price.amount.normalize().as_tuple().exponent))
    return price._replace(
        period=days,
        amount=round_to(exact, places),
        unrounded=Decimal(plain_number(round_to(exact, 16))),
        note=f"indexed by {plain_number(percent)}%",
        review=price.review if price.review and price.review >= days.start else None,
    )


@transaction.atomic
def index_prices(
    provider: Provider,
    *,
    percent: Decimal,
    start: date,
    author: Author,
    items: Collection[str] = (),
    name: str = "",
) -> PriceList:
    """A draft that raises, from `start`, the prices of the day before: all, or those of `items`.

    A price that is TBC, or that another row already follows from that day, is left alone.
    So is every private price. Each row ends where its item's next begins, even if that one is
    approved while this list waits.
    """
    if not -100 < percent <= 1000 or not percent:
        raise Refused([Problem("give a percentage above -100, other than 0", column="percent")])
    known = book_of(provider).items
    if strangers := sorted(set(items) - known.keys()):
        raise Refused([Problem(unknown("item", code, known), column="items") for code in strangers])
    rows = [
        ListedPrice(code, indexed(price, percent, Period(start, price.period.end)), True)
        for code, item in known.items()
        for price in item.prices
        if (not items or code in items)
        and price.amount
        and price.period.includes(start - DAY)
        and price.period.includes(start)
    ]
    if not rows:
        raise Refused([Problem("no price runs through that day", column="from")])
    indexation = f"Indexed by {plain_number(percent)}% from {start}"
    price_list = PriceList(
        provider=provider,
        name=name or indexation,
        reason=author.reason or indexation,
        created_by=author.user,
    )
    author.save(price_list)
    add_rows(price_list, rows, author)
    return price_list
