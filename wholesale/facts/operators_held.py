"""Whose rows a file held, which decides who may know that it was loaded."""

from collections.abc import Iterable

from wholesale.models import Change, Load
from wholesale.tables import Table
from wholesale.values.codes import fold


def note_operators(load: Load, tables: Iterable[Table], revision: int) -> None:
    named = {fold(code) for one in tables for column, code in one.chosen if column == "operator"}
    if named:
        # Not the marks, which also name whoever lost a line to one of these.
        codes = load.provider.operators.values_list("pk", "code")
        load.operators.set([pk for pk, code in codes if fold(code) in named])
        return
    # Samples name only their circuits, and mark the account of each one's operator.
    marks = Change.objects.filter(
        provider=load.provider,
        operator__in=load.provider.operators.all(),
        revision=revision,
        subject=Change.Subject.ACCOUNT,
    )
    load.operators.set(set(marks.values_list("operator", flat=True)))
