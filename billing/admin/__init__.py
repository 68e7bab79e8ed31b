"""Importing a module registers its pages."""

from billing.admin import (
    bills,
    charges,
    holds,
    invoices,
    jobs,
    loads,
    manual_charges,
    promotions,
    runs,
)

__all__ = [
    "bills",
    "charges",
    "holds",
    "invoices",
    "jobs",
    "loads",
    "manual_charges",
    "promotions",
    "runs",
]
