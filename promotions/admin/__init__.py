"""Importing a module registers its pages. Billing adds to a promotion's, and registers those."""

from promotions.admin import waivers

__all__ = ["waivers"]
