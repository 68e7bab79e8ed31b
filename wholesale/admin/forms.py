"""The forms through which the admin writes. Each reads input, and calls one action."""

from dataclasses import replace
from typing import Any, NamedTuple

from django import forms
from django.contrib.auth.models import User
from django.db.models import Model
from unfold.widgets import UnfoldAdminFileFieldWidget

from wholesale.admin.scope import within_reach
from wholesale.admin.showing import Panel
from wholesale.facts.audit import Author
from wholesale.values.periods import Period
from wholesale.values.problems import Problem, Refused
from wholesale.web.form_fields import plausible_day


class Done(NamedTuple):
    message: str
    next_page: Model | type[Model]


class ActionForm(forms.Form):
    """`record` is what it acts on: when adding, an unsaved one that knows only its owner."""

    title = "Edit"
    button = "Save"
    intro = ""
    tone = ""
    # A verb on the page's own model, or a permission in full.
    permission = "change"
    # False where the action leaves no history, or has a reason of its own.
    asks_why = True
    # What to say when a constraint of the database turns the write down.
    conflict = "This conflicts with something that is already stored."

    def __init__(self, *args: Any, record: Any, user: User, **options: Any) -> None:
        super().__init__(*args, **options)
        self.record, self.user = record, user
        # Shown above the form, and below it.
        self.results: list[Panel] = []
        self.panels: list[Panel] = []
        self.prepare()
        if self.asks_why:
            self.fields["why"] = forms.CharField(
                label="Reason", required=False, max_length=250, help_text="Kept in the history."
            )
        for field in self.fields.values():
            if isinstance(field, forms.DateField):
                field.widget = forms.DateInput({"type": "date"}, "%Y-%m-%d")
                field.validators = [*field.validators, plausible_day]
            elif isinstance(field, forms.TimeField):
                field.widget = forms.TimeInput({"type": "time", "step": 1}, "%H:%M:%S")
            elif isinstance(field, forms.FileField):
                field.widget = UnfoldAdminFileFieldWidget()  # The theme's script expects its own.
            elif isinstance(field, forms.ModelChoiceField) and field.queryset is not None:
                field.queryset = within_reach(field.queryset, user)

    @classmethod
    def applies_to(cls, record: Any) -> bool:
        """Whether to offer it. The action has the last word."""
        return True

    @classmethod
    def is_for(cls, record: Any, user: Any) -> bool:
        """Whether to offer it to this user, beyond their permission."""
        return True

    @classmethod
    def only_reads(cls) -> bool:
        """Then it needs no transaction, and has nothing to ask before it goes on."""
        return cls.permission.rpartition(".")[2].startswith("view")

    def prepare(self) -> None:
        """Fit the fields to the record."""

    def as_seen(self) -> dict[str, str]:
        """Figures on which it acts, by their labels. It stops if one changes before it is sent.

        The values with which a stored record fills its fields are checked without this.
        """
        return {}

    def perform(self, author: Author) -> Any:
        """Returns Done, a response such as a download, or None to stay. Raises Refused."""
        raise NotImplementedError

    def field_for(self, column: str) -> str:
        """Actions name the columns of files."""
        return "start" if column == "from" else column

    def in_words(self, doubt: Problem) -> str:
        """As a sentence, which names the form's field and not a file's column."""
        name = self.field_for(doubt.column)
        field = str(self[name].label) if name in self.fields else ""
        other = "" if doubt.reference in self.cleaned_data.values() else doubt.reference
        said = replace(doubt, column="", reference=", ".join(filter(None, (other, field))))
        return f"{str(said).rstrip('.')}."

    def show_refusal(self, refusal: Refused) -> None:
        for problem in refusal.problems:
            if (name := self.field_for(problem.column)) in self.fields:
                self.add_error(name, str(problem.saying(problem.cause)))
            else:
                self.add_error(None, str(problem))


class RecordForm(ActionForm, forms.ModelForm[Any]):
    """Adds a record, or edits one."""

    # Other records and files refer to these, so they are asked for only once.
    fixed: tuple[str, ...] = ()

    def __init__(self, *args: Any, record: Any, **options: Any) -> None:
        # Validation writes to the instance, and the page must still name the record as stored.
        instance = type(record)._default_manager.get(pk=record.pk) if record.pk else record
        super().__init__(*args, record=record, instance=instance, **options)
        for name in self.fixed:
            self.fields[name].disabled = record.pk is not None

    def store(self, author: Author) -> None:
        raise NotImplementedError

    def perform(self, author: Author) -> Done:
        if self.instance.pk and not set(self.changed_data) - {"why"}:
            return Done("Nothing was changed.", self.instance)
        self.store(author)
        return Done(f"Saved {self.instance}.", self.instance)


class DatedForm(RecordForm):
    """Asks for the last day, and stores the day after it."""

    last_day = forms.DateField(required=False, help_text="Included. Empty if it goes on.")

    def prepare(self) -> None:
        self.initial["last_day"] = self.instance.last_day

    def clean(self) -> None:
        super().clean()
        first, last = self.cleaned_data.get("start"), self.cleaned_data.get("last_day")
        if first and last and last < first:
            self.add_error("last_day", "It cannot end before it starts.")
        elif first:
            self.instance.end = Period.through(first, last).stored_end


class RemoveForm(ActionForm):
    title = button = "Remove"
    tone = "danger"
    permission = "delete"

    def remove(self, author: Author) -> Model | type[Model]:
        """Returns where to go next."""
        raise NotImplementedError

    def perform(self, author: Author) -> Done:
        message = f"Removed {self.record}."
        return Done(message, self.remove(author))
