"""What a stored price is per. An item keeps only its latest unit, and a row may be older."""

from collections.abc import Iterable
from functools import cache

from pricing.models.prices import Priced
from pricing.queries import book_of


def units_of(rows: Iterable[Priced]) -> dict[Priced, str]:
    """As of each row's first day."""
    books = cache(book_of)
    return {row: books(row.item.provider).on(row.start).items[row.item.code].per for row in rows}
