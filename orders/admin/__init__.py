"""Importing a module registers its pages."""

from orders.admin import acceptances, areas, faults, orders, services, terms

__all__ = ["acceptances", "areas", "faults", "orders", "services", "terms"]
