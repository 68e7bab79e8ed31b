"""Reading a provider's price book from the database."""

from collections import defaultdict
from datetime import date
from uuid import UUID

from pricing.models import PriceListRow, PriceRow, PrivatePrice
from pricing.models.prices import Priced
from pricing.rules.book import Book, BookProduct, sets_around
from pricing.rules.conditions import as_text
from pricing.rules.declarations import PAYMENT_DAYS_TERM
from pricing.rules.entries import parse_entry
from pricing.rules.prices import Item, Price
from wholesale.models import Operator, Provider, Revision

_books: dict[int, tuple[UUID, Book]] = {}


def book_of(provider: Provider) -> Book:
    """The book as it stands. A process reads it again only when it has changed."""
    stamp = Revision.objects.values_list("book_stamp", flat=True).get(provider=provider)
    if provider.pk not in _books or _books[provider.pk][0] != stamp:
        _books[provider.pk] = stamp, read_book(provider)
    return _books[provider.pk][1]


def as_price(row: Priced, price_list: int) -> Price:
    return Price(
        *(row.period, row.amount, row.selector, row.note, price_list, row.is_sample, row.unrounded),
        to_list=isinstance(row, PriceListRow) and row.to_list,
        review=row.review,
    )


def standing_prices(provider: Provider) -> dict[int, list[Price]]:
    """By the id of their item."""
    prices = defaultdict(list)
    for row in PriceRow.objects.filter(item__provider=provider).order_by("selector", "start"):
        prices[row.item_id].append(as_price(row, row.price_list_id))
    return prices


def _private_prices(provider: Provider) -> dict[int, dict[str, list[Price]]]:
    prices: dict[int, dict[str, list[Price]]] = {}
    rows = PrivatePrice.objects.filter(item__provider=provider).select_related("item")
    for row in rows.order_by("selector", "start"):
        own = prices.setdefault(row.operator_id, {})
        own.setdefault(row.item.code, []).append(as_price(row, row.price_list_id))
    return prices


def payment_days(operator: Operator, invoice_date: date) -> int:
    """How long the operator has to pay an invoice."""
    name = PAYMENT_DAYS_TERM.name
    agreed = operator.dated_terms().on(name, invoice_date)
    # A book may declare the term itself, with a default, or for some other purpose.
    term = book_of(operator.provider).terms[name]
    days = term.value(agreed) if term.is_numeric else agreed
    if days is not None and (text := as_text(days)).isdecimal():
        return int(text)
    return operator.provider.payment_days


def read_book(provider: Provider) -> Book:
    sets = {row.code: row.includes for row in provider.product_sets.all()}
    prices = standing_prices(provider)
    products = {
        row.code: BookProduct(
            code=row.code,
            name=row.name,
            own_set=row.product_set.code,
            sets=sets_around(row.product_set.code, sets),
            rent_free=row.rent_free,
            attributes=row.attributes,
        )
        for row in provider.products.select_related("product_set")
    }
    items = {
        row.code: Item(
            code=row.code,
            name=row.name,
            per=row.per,
            section=row.section,
            selectors=tuple(row.selectors),
            prices=tuple(prices[row.pk]),
        )
        for row in provider.price_items.all()
    }
    return Book(
        calendar=provider.work_calendar(),
        sets=sets,
        products=products,
        items=items,
        entries=[parse_entry(r.mechanism, r.name, r.written) for r in provider.rules.all()],
        private_prices=_private_prices(provider),
    )
