"""Fields and filters that several resources use."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from typing import Any

import django_filters
from django import forms
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from orders.known_numbers import number_known_to
from orders.numbers import lines_named
from wholesale.values.periods import EARLIEST, LATEST, parse_month

_MOST_ID = 10**18


class Shape(serializers.Serializer[Any]):
    """As input it refuses a field that it does not have, which would else be lost unseen."""

    def to_internal_value(self, data: Any) -> Any:
        if isinstance(data, Mapping) and (strange := sorted(set(data) - set(self.fields))):
            raise serializers.ValidationError(dict.fromkeys(strange, "There is no such field."))
        return super().to_internal_value(data)


class Why(Shape):
    why = serializers.CharField(max_length=250, required=False, help_text="Kept in the history.")


class Reason(Shape):
    reason = serializers.CharField(max_length=250)


class Amount(serializers.DecimalField):
    """A JSON number may have passed through a float, so only a string will do."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**{"max_digits": 16, "decimal_places": 2, **options})

    def to_internal_value(self, data: Any) -> Decimal:
        if not isinstance(data, str):
            raise serializers.ValidationError('Give it as a string, such as "12.50".')
        return super().to_internal_value(data)


@extend_schema_field({"type": "string", "format": "decimal"})
class Exact(serializers.CharField):
    """A rate or a quantity, with all the digits that it has."""

    def to_representation(self, value: Any) -> str:
        return f"{Decimal(value).normalize():f}"


class Rate(Exact):
    """A price, with its cents and any further digits."""

    def to_representation(self, value: Any) -> str:
        whole, _, decimals = super().to_representation(value).partition(".")
        return f"{whole}.{decimals:0<2}"


class Day(serializers.DateField):
    def to_internal_value(self, value: Any) -> date:
        day = super().to_internal_value(value)
        if not EARLIEST.year < day.year < LATEST.year - 1:
            years = f"{EARLIEST.year + 1} to {LATEST.year - 2}"
            raise serializers.ValidationError(f"Give a date in the years {years}.")
        return day


@extend_schema_field({"type": "string", "pattern": "^[0-9]{4}-[0-9]{2}$", "example": "2019-07"})
class Month(serializers.Field[date, str, str, Any]):
    def to_internal_value(self, data: str) -> date:
        try:
            return parse_month(str(data))
        except ValueError:
            raise serializers.ValidationError("Give a month such as 2019-07.") from None

    def to_representation(self, value: date) -> str:
        return f"{value:%Y-%m}"


@extend_schema_field(int)
class OwnOperator(serializers.IntegerField):
    """One that is out of reach gets the same answer as one that does not exist."""

    def to_internal_value(self, data: Any) -> Any:
        context: Any = self.context
        pk, known = super().to_internal_value(data), context.setdefault("operators", {})
        if pk not in known:
            operators = self.context["request"].auth.operators().select_related("provider")
            known[pk] = operators.filter(pk=pk).first()
        if known[pk] is None:
            raise serializers.ValidationError("There is no such operator.")
        return known[pk]


class OwnProvider(serializers.SlugField):
    def run_validation(self, data: Any = serializers.empty) -> Any:
        code = super().run_validation(data)
        if provider := self.context["request"].auth.providers().filter(code=code).first():
            return provider
        raise serializers.ValidationError("There is no such provider.")


def text_of(source: str) -> serializers.CharField:
    """Of a related record, which may be missing."""
    return serializers.CharField(source=source, allow_null=True)


class LineNumber(serializers.CharField):
    """Of a service. An operator reads the last number that it knew."""

    def to_representation(self, value: Any) -> str:
        operator = self.context["request"].auth.operator_id
        return number_known_to(value, operator) if operator else value.reference


@extend_schema_field(str)
class LineFilter(django_filters.CharFilter):
    """By a number or circuit id, in any spelling. Its field holds a service's id."""

    def filter(self, rows: Any, typed: str) -> Any:
        if not typed:
            return rows
        found = lines_named(typed, self.parent.request.auth.operators())
        return rows.filter(**{f"{self.field_name}__in": found})


@extend_schema_field(int)
class IdFilter(django_filters.Filter):
    """Not a choice of records, whose error would tell which of them exist."""

    field_class = forms.IntegerField

    def __init__(self, field_name: str, **options: Any) -> None:
        super().__init__(field_name, min_value=1, max_value=_MOST_ID, **options)


class MonthFilter(django_filters.DateFilter):
    def __init__(self, field_name: str) -> None:
        super().__init__(field_name, input_formats=["%Y-%m"], help_text="Such as 2019-07.")


extend_schema_field({"type": "string", "pattern": "^[0-9]{4}-[0-9]{2}$"})(MonthFilter)
