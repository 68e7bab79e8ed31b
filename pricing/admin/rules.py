from django import forms
from django.contrib import admin
from django.db.models import Max

from pricing.admin.book import BookForm, RemoveFromBook
from pricing.models import Rule
from pricing.rules.entries import TABLES
from wholesale.admin.history import HistoryDesk
from wholesale.admin.registry import MenuEntry, MenuSection
from wholesale.admin.showing import column, preformatted


class RuleForm(BookForm):
    fixed = ("mechanism", "name")
    conflict = "The book already has a rule with this name."
    mechanism = forms.ChoiceField(choices=[(name, name) for name in TABLES])

    class Meta:
        model = Rule
        fields = ("mechanism", "name", "definition")
        widgets = {"definition": forms.Textarea({"rows": 16, "class": "desk-code"})}
        help_texts = {"definition": "TOML, as in the price book's files, without the name."}

    def prepare(self) -> None:
        if not self.instance.pk:
            last = self.instance.provider.rules.aggregate(last=Max("position", default=0))["last"]
            self.instance.position = last + 1

    def clean_definition(self) -> str:
        return self.cleaned_data["definition"].replace("\r\n", "\n") + "\n"


@admin.register(Rule)
class RuleDesk(HistoryDesk):
    menu = MenuEntry(MenuSection.PRICE_BOOK, 60, "Rules", "rule")
    operator_path = None
    list_display = ("name", "mechanism", "provider")
    list_filter = ("provider", "mechanism")
    search_fields = ("name", "definition")
    facts = (*list_display, column("Definition", lambda rule: preformatted(rule.definition)))
    add_form = RuleForm
    record_forms = {"edit": RuleForm, "remove": RemoveFromBook}
