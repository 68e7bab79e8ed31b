"""Importing a module registers its pages."""

from orders.admin import acceptances, orders, services, terms

__all__ = ["acceptances", "orders", "services", "terms"]
