"""What every kind of load has in common: all or nothing, and a record of the file."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from django.db import transaction

from wholesale.facts.audit import Author
from wholesale.facts.changes import Marks, changing
from wholesale.facts.operators_held import note_operators
from wholesale.models import Load, Operator, Provider
from wholesale.tables import Columns, SourceFile, Table
from wholesale.values.problems import Problems
from wholesale.values.questions import hearing_questions


@dataclass
class Outcome:
    """What a change did, or on a dry run would do: rows `new`, `amended`, `unchanged`..."""

    counts: Counter[str] = field(default_factory=Counter)
    notes: list[str] = field(default_factory=list)
    # What became of each row, for a kind of file whose rows staff check one by one.
    header: Sequence[str] = ()
    rows: list[Sequence[str]] = field(default_factory=list)

    def count(self, what: str, number: int = 1) -> None:
        self.counts[what] += number

    def note(self, text: str) -> None:
        if len(self.notes) < 100:
            self.notes.append(text)

    @property
    def changed_anything(self) -> bool:
        return any(number for what, number in self.counts.items() if what != "unchanged")

    def __str__(self) -> str:
        counts = [f"{number:,} {what}" for what, number in self.counts.items() if number]
        return ", ".join(counts) or "no rows"


@dataclass
class Loading:
    """A load under way."""

    provider: Provider
    source: SourceFile
    record: Load
    author: Author
    marks: Marks
    problems: Problems = field(default_factory=Problems)
    outcome: Outcome = field(default_factory=Outcome)
    tables: list[Table] = field(default_factory=list)

    def table(self, columns: Columns) -> Table:
        self.tables.append(Table(self.source, columns, self.problems))
        return self.tables[-1]

    def operators(self) -> dict[str, Operator]:
        return {operator.code: operator for operator in self.provider.operators.all()}


def run_load(
    load: Callable[[Loading], None],
    *,
    kind: str,
    provider: Provider,
    source: SourceFile,
    author: Author,
    dry_run: bool = False,
) -> Outcome:
    """Raises Refused, with nothing stored, if any row is bad."""
    with changing(provider) as marks:
        name = source.name.encode(errors="replace").decode()[:255]
        record = Load.objects.create(
            provider=provider,
            kind=kind,
            file_name=name,
            sha256=source.sha256,
            loaded_by=author.user,
        )
        loading = Loading(provider, source, record, author.because(f"Loaded from {name}"), marks)
        with hearing_questions(lambda doubt: loading.outcome.note(str(doubt))):
            load(loading)
            loading.problems.refuse_if_any()
            marks.follow()
        note_operators(record, loading.tables, marks.revision)
        record.outcome = str(loading.outcome)
        record.save(update_fields=["outcome"])
        if dry_run or not loading.outcome.changed_anything:
            transaction.set_rollback(True)
    return loading.outcome
