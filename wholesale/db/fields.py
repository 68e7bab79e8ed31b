"""Columns that keep numbers exact on both databases."""

from decimal import Decimal
from typing import Any

from django import forms
from django.db import models

from wholesale.values.money import from_cents, to_cents


class _DecimalValued(models.Field[Any, Any]):
    empty_strings_allowed = False

    def to_python(self, value: Any) -> Decimal | None:
        return None if value is None else Decimal(str(value))


class MoneyField(_DecimalValued):
    """A Decimal amount stored as whole cents, because SQLite sums decimals as floats."""

    def get_internal_type(self) -> str:
        return "BigIntegerField"

    def from_db_value(self, value: Any, *_: Any) -> Decimal | None:
        return None if value is None else from_cents(int(value))

    def get_prep_value(self, value: Any) -> int | None:
        return None if value is None else to_cents(Decimal(value))

    def formfield(self, *_: Any, **options: Any) -> Any:
        defaults = {"form_class": forms.DecimalField, "max_digits": 14, "decimal_places": 2}
        return super().formfield(**{**defaults, **options})


class ExactField(_DecimalValued):
    """A rate or a quantity with all its digits. SQLite would keep only 15, so it holds text."""

    def db_type(self, connection: Any) -> str:
        return "numeric" if connection.vendor == "postgresql" else "text"

    def from_db_value(self, value: Any, *_: Any) -> Decimal | None:
        return None if value is None else Decimal(value)

    def get_db_prep_value(self, value: Any, connection: Any, prepared: bool = False) -> Any:
        if value is None:
            return None
        number = Decimal(value)
        return number if connection.vendor == "postgresql" else f"{number.normalize():f}"

    def formfield(self, *_: Any, **options: Any) -> Any:
        defaults = {"form_class": forms.DecimalField, "max_digits": 18, "decimal_places": 8}
        return super().formfield(**{**defaults, **options})
