"""Form fields for the facts and terms that a price book declares."""

from collections.abc import Iterable
from typing import Any

from django import forms

from pricing.rules.conditions import as_text
from pricing.rules.declarations import Declared

NO_CHOICE = ("", "")


def choices_of(declared: Declared) -> list[str]:
    return ["yes", "no"] if declared.type == "yes-no" else list(map(as_text, declared.choices))


class DeclaredField(forms.CharField):
    """Gives the value in the spelling in which it is stored."""

    def __init__(self, declared: Declared, *, areas: Iterable[str] = (), **options: Any) -> None:
        if choices := list(areas) if declared.type == "area" else choices_of(declared):
            options["widget"] = forms.Select(choices=[NO_CHOICE, *((c, c) for c in choices)])
        elif declared.type == "date":
            options["widget"] = forms.DateInput({"type": "date"})
        super().__init__(label=declared.title, help_text=declared.help, max_length=100, **options)
        self.declared = declared

    def clean(self, value: Any) -> str:
        text = super().clean(value)
        try:
            return text and self.declared.stored(text)
        except ValueError as error:
            raise forms.ValidationError(str(error)) from None
