"""Importing a module registers its pages."""

from pricing.admin import (
    book_changes,
    catalogue,
    holidays,
    price_lists,
    prices,
    private_prices,
    rules,
)

__all__ = [
    "book_changes",
    "catalogue",
    "holidays",
    "price_lists",
    "prices",
    "private_prices",
    "rules",
]
