"""Form fields for the facts and terms that a price book declares."""

from collections.abc import Iterable
from typing import Any

from django import forms
from django.utils.html import format_html, format_html_join
from django.utils.safestring import SafeString

from pricing.rules.conditions import as_text
from pricing.rules.declarations import Declared

NO_CHOICE = ("", "")


def choices_of(declared: Declared) -> list[str]:
    return ["yes", "no"] if declared.type == "yes-no" else list(map(as_text, declared.choices))


class _Suggesting(forms.TextInput):
    """Offers the usual spellings, and takes any other."""

    def __init__(self, usual: list[str]) -> None:
        super().__init__()
        self.usual = usual

    def render(self, name: str, value: Any, attrs: Any = None, renderer: Any = None) -> SafeString:
        field = super().render(name, value, {**(attrs or {}), "list": f"usual-{name}"}, renderer)
        options = format_html_join("", '<option value="{}">', ([one] for one in self.usual))
        return format_html('{}<datalist id="usual-{}">{}</datalist>', field, name, options)


class DeclaredField(forms.CharField):
    """Gives the value in the spelling in which it is stored."""

    def __init__(self, declared: Declared, *, areas: Iterable[str] = (), **options: Any) -> None:
        if choices := list(areas) if declared.type == "area" else choices_of(declared):
            select = forms.Select(choices=[NO_CHOICE, *((c, c) for c in choices)])
            options["widget"] = _Suggesting(choices) if declared.type == "text" else select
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
