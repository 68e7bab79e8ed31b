from typing import Any

from django import forms
from django.contrib import admin

from orders.actions.terms import delete_term, save_term
from orders.admin.declared import NO_CHOICE, choices_of
from pricing.queries import book_of
from wholesale.admin.forms import RecordForm, RemoveForm
from wholesale.admin.history import HistoryDesk
from wholesale.admin.registry import panel
from wholesale.admin.showing import Panel, link, url_of
from wholesale.facts.audit import Author
from wholesale.models import Operator, Term


class TermForm(RecordForm):
    intro = "A value holds until the term's next row. To change one from a date, add a row."
    fixed = ("term",)

    class Meta:
        model = Term
        fields = ("term", "value", "start")

    def prepare(self) -> None:
        terms = book_of(self.instance.operator.provider).terms
        self.fields["term"] = forms.ChoiceField(choices=[NO_CHOICE, *((n, n) for n in terms)])
        rows = [
            (n, [*(choices_of(t) or [t.type]), *t.all_words], t.default, t.help)
            for n, t in terms.items()
        ]
        self.panels.append(Panel("The book's terms", ["Term", "Values", "Default", "About"], rows))

    def store(self, author: Author) -> None:
        save_term(self.instance, author=author)


class RemoveTerm(RemoveForm):
    intro = "The next bill corrects whatever was charged under it."

    def remove(self, author: Author) -> Any:
        delete_term(self.record, author=author)
        return self.record.operator


@admin.register(Term)
class TermDesk(HistoryDesk):
    operator_path = "operator"
    list_display = facts = ("term", "value", "start", "operator")
    list_filter = ("operator", "term")
    owner = "operator"
    add_form = TermForm
    record_forms = {"edit": TermForm, "remove": RemoveTerm}


@panel(Operator, order=40)
def terms_panel(operator: Operator) -> Panel:
    return Panel(
        "Terms",
        ["Term", "Value", "From"],
        [(link(row, row.term), row.value, row.start) for row in operator.terms.all()],
        Term,
        empty="None agreed, so the book's defaults apply.",
        add=url_of(Term, "add", operator=operator.pk),
    )
