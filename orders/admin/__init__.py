"""Importing a module registers its pages."""

from orders.admin import acceptances, areas, orders, services, terms

__all__ = ["acceptances", "areas", "orders", "services", "terms"]
