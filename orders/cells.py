"""Cells that several kinds of file share."""

import re
from collections.abc import Sequence
from zoneinfo import ZoneInfo

from orders.numbers import stripped_numbers
from pricing.rules.declarations import Declared
from wholesale.facts.loading import Loading
from wholesale.tables import BadCell, Row, given
from wholesale.values.clocks import instants

_ROUNDED = re.compile(r"[0-9]([.,][0-9]+[eE]\+?|[eE]\+)[0-9]+")


def read_declared(row: Row, column: str, declared: Declared) -> str | None:
    """A fact or a term's value, in the spelling in which it is stored."""
    text = row.text(column, longest=100)
    if not text:
        return None
    if declared.type == "date":
        text = str(row.day(column))
    elif declared.is_numeric and not text.endswith("%") and text.lower() not in declared.all_words:
        text = f"{row.decimal(column):f}"
    try:
        return declared.stored(text)
    except ValueError as error:
        raise BadCell(column, str(error)) from None


def read_service(row: Row, column: str = "service") -> str:
    reference = row.text(column, longest=60)
    if _ROUNDED.fullmatch(reference):
        cause = f"a spreadsheet has turned the number into {reference}, and its digits are lost"
        raise BadCell(column, f"{cause}; format the column as text, and enter it again")
    return reference


def read_instants(row: Row, column: str, zone: ZoneInfo) -> tuple[int, ...]:
    """The Unix times that a required cell can mean."""
    day, clock = row.moment(column)
    try:
        return instants(given(day), clock, zone)
    except ValueError as error:
        raise BadCell(column, f"{error}; if the file is in UTC, end its times with Z") from None


def refuse_stripped(loading: Loading, rows: Sequence[tuple[Row, str]]) -> set[str]:
    """Refuse each row whose number seems to have lost its leading zero. Gives those numbers."""
    if loading.source.options.new_numbers:
        return set()
    causes = stripped_numbers(loading.provider, (reference for _, reference in rows))
    for row, reference in rows if causes else ():
        if reference in causes:
            row.refuse(causes[reference], "service")
    return set(causes)
