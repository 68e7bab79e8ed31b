"""Cells that several kinds of file share."""

from zoneinfo import ZoneInfo

from pricing.rules.declarations import Declared
from wholesale.clocks import instants
from wholesale.tables import BadCell, Row, given


def read_declared(row: Row, column: str, declared: Declared) -> str | None:
    """A fact or a term's value, in the spelling in which it is stored."""
    text = row.text(column, longest=100)
    if not text:
        return None
    if declared.type == "date":
        text = str(row.day(column))
    elif declared.is_numeric and not text.endswith("%") and text.lower() not in declared.words:
        text = f"{row.decimal(column):f}"
    try:
        return declared.stored(text)
    except ValueError as error:
        raise BadCell(column, str(error)) from None


def read_service(row: Row, column: str = "service") -> str:
    return row.text(column, longest=60)


def read_instants(row: Row, column: str, zone: ZoneInfo) -> tuple[int, ...]:
    """The Unix times that a required cell can mean."""
    day, clock = row.moment(column)
    try:
        return instants(given(day), clock, zone)
    except ValueError as error:
        raise BadCell(column, f"{error}; if the file is in UTC, end its times with Z") from None
