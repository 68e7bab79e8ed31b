"""Importing a module registers its pages."""

from wholesale.admin import operators, providers, teams, users

__all__ = ["operators", "providers", "teams", "users"]
