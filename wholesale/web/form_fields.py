"""Fields that the admin and the portal share."""

from datetime import date
from typing import Any

from django import forms

from wholesale.values.periods import EARLIEST, LATEST, parse_month

_LAST_YEAR = LATEST.year - 50


def plausible_day(day: date) -> None:
    if not EARLIEST < day < date(_LAST_YEAR, 1, 1):
        raise forms.ValidationError(f"Give a date between {EARLIEST.year} and {_LAST_YEAR}.")


class DayField(forms.DateField):
    widget = forms.DateInput({"type": "date"}, "%Y-%m-%d")
    default_validators = [plausible_day]


class MonthField(forms.CharField):
    """Gives the month's first day."""

    widget = forms.TextInput({"type": "month", "placeholder": "YYYY-MM"})

    def clean(self, value: Any) -> date | None:
        text = super().clean(value)
        try:
            return parse_month(text) if text else None
        except ValueError as error:
            raise forms.ValidationError(str(error)) from None


def decimal_mark_field() -> forms.ChoiceField:
    choices = [("", "Work it out"), ("point", "Point: 1,234.50"), ("comma", "Comma: 1.234,50")]
    return forms.ChoiceField(label="Decimal mark", required=False, choices=choices)


def month_first_field() -> forms.BooleanField:
    return forms.BooleanField(required=False, help_text="07/03/2018 is 3 July.")
