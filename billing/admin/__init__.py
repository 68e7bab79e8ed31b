"""Importing a module registers its pages."""

from billing.admin import (
    accounts,
    bills,
    charges,
    holds,
    invoices,
    jobs,
    loads,
    manual_charges,
    order_entry,
    price_sheet,
    promotions,
    runs,
    tokens,
    what_if,
)

__all__ = [
    "accounts",
    "bills",
    "charges",
    "holds",
    "invoices",
    "jobs",
    "loads",
    "manual_charges",
    "order_entry",
    "price_sheet",
    "promotions",
    "runs",
    "tokens",
    "what_if",
]
