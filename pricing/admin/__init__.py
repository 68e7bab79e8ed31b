"""Importing a module registers its pages."""

from pricing.admin import catalogue, holidays, price_lists, prices, private_prices, rules

__all__ = ["catalogue", "holidays", "price_lists", "prices", "private_prices", "rules"]
