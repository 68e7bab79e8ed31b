"""A book's rules. Every change to one goes into a price list."""

from collections.abc import Iterable

from django import forms
from django.contrib import admin

from pricing.admin.book import BookForm
from pricing.admin.changing import GOES_TO_A_LIST, ChangeForm
from pricing.admin.wording import versions_panel, waiting_for
from pricing.models import BookChange, Rule
from pricing.queries import book_of
from pricing.rules.entries import TABLES, parse_entry
from pricing.rules.formerly import FORMERLY
from pricing.rules.sentences import sentence
from pricing.rules.versions import Part
from wholesale.admin.forms import Done
from wholesale.admin.history import HistoryDesk
from wholesale.admin.registry import MenuEntry, MenuSection
from wholesale.admin.showing import LAST_DAY, Panel, column, link, preformatted, shown
from wholesale.facts.audit import Author
from wholesale.values.periods import EARLIEST
from wholesale.values.problems import Refused


def definition_field() -> forms.CharField:
    return forms.CharField(
        required=False,
        max_length=50_000,
        widget=forms.Textarea({"rows": 12, "class": "desk-code"}),
        help_text="TOML, as in the price book's files, without the name or the days.",
    )


def typed_definition(text: str) -> str:
    return text.replace("\r\n", "\n") + "\n"


def _part(rule: Rule) -> Part:
    return (
        Part(*rule.name.split(" ", 1))
        if rule.mechanism == FORMERLY
        else Part(rule.mechanism, rule.name)
    )


def _sentence(rule: Rule) -> str:
    return sentence(parse_entry(rule.mechanism, rule.name, rule.written), book_of(rule.provider))


class _OfRule(ChangeForm):
    @classmethod
    def applies_to(cls, record: Rule) -> bool:
        """What something was formerly is corrected on that thing's own page."""
        return record.mechanism != FORMERLY

    def change(self, action: str) -> BookChange:
        rule = self.record
        is_to_come = rule.period.start > rule.provider.today()
        start = rule.start if self.corrects_history or is_to_come else None
        return BookChange(action=action, table=rule.mechanism, name=rule.name, start=start)


class RuleForm(_OfRule, BookForm):
    fixed = ("mechanism", "name")
    mechanism = forms.ChoiceField(choices=[(name, name) for name in TABLES if name != FORMERLY])
    definition = definition_field()

    class Meta:
        model = Rule
        fields = ("mechanism", "name", "definition")

    def prepare(self) -> None:
        self.ask_when(self.record.provider)

    def clean_definition(self) -> str:
        return typed_definition(self.cleaned_data["definition"])

    def perform(self, author: Author) -> Done:
        change, given = self.change(BookChange.Action.WRITE), self.cleaned_data
        change.table, change.name = given["mechanism"], given["name"]
        change.definition = given["definition"]
        if not self.record.pk:
            start = given["start"] or (EARLIEST if self.corrects_history else self.provider.today())
            others = self.provider.rules.filter(mechanism=change.table, name=change.name)
            if any(other.period.end > start for other in others):
                raise Refused("The book already has a rule with this name. Edit that one.")
        return self.draft(change, author)


class EndRule(_OfRule):
    title = "End"
    tone = "danger"
    permission = "delete"

    def prepare(self) -> None:
        self.ask_when(self.record.provider, with_last_day=False)
        self.fields["start"].label = "No longer applies from"
        if not _part(self.record).is_rule:
            self.intro = (
                f"A {self.record.mechanism} has no days. It is removed outright, and only if no"
                f" rule reads it on any day. {GOES_TO_A_LIST}"
            )

    def perform(self, author: Author) -> Done:
        return self.draft(self.change(BookChange.Action.END), author)


@admin.register(Rule)
class RuleDesk(HistoryDesk):
    menu = MenuEntry(MenuSection.PRICE_BOOK, 60, "Rules", "rule")
    operator_path = None
    list_display = ("name", "mechanism", column("What it does", _sentence), "provider")
    list_select_related = ("provider",)
    list_filter = ("provider", "mechanism")
    search_fields = ("name", "definition")
    facts = ("name", "mechanism", "provider", "start", LAST_DAY)
    add_form = RuleForm
    record_forms = {"edit": RuleForm, "remove": EndRule}

    def warnings(self, record: Rule) -> Iterable[str]:
        if record.end and record.end <= record.provider.today():
            yield f"This version ended on {shown(record.last_day)}."
        yield from waiting_for(record.provider, _part(record))

    def panels(self, record: Rule) -> Iterable[Panel]:
        yield Panel("What it does", [], [[_sentence(record)]])
        toml = [[preformatted(record.written)]] if record.written.strip() else []
        yield Panel("As the book has it", [], toml, empty="Every key has its default.")
        if not (part := _part(record)).is_rule:
            yield from versions_panel(record.provider, part)
        elif others := record.provider.rules.filter(mechanism=part.table, name=part.name).exclude(
            pk=record.pk
        ):
            rows = [(link(one), one.start, one.last_day, _sentence(one)) for one in others]
            yield Panel("Other versions", ["Rule", "From", "Last day", "What it does"], rows)
