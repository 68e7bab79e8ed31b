from datetime import date
from typing import Any

from django import forms

from wholesale.periods import parse_month


class MonthField(forms.CharField):
    """Gives the month's first day."""

    widget = forms.TextInput({"type": "month", "placeholder": "YYYY-MM"})

    def clean(self, value: Any) -> date | None:
        text = super().clean(value)
        try:
            return parse_month(text) if text else None
        except ValueError as error:
            raise forms.ValidationError(str(error)) from None
