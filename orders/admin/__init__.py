"""Importing a module registers its pages."""

from orders.admin import orders, services, terms

__all__ = ["orders", "services", "terms"]
