"""Importing a module registers its pages."""

from wholesale.admin import access, operators, providers

__all__ = ["access", "operators", "providers"]
