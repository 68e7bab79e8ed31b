"""What a worksheet is made of. `templates/worksheets/sheet.html` shows any of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from billing.rules.charges import Working
from billing.worksheets.charts import Chart
from wholesale.money import display_money
from wholesale.periods import day_name, parse_month


class Row(NamedTuple):
    label: str
    value: str
    how: str = ""  # how the value follows from the rows above it, or where it comes from


class Table(NamedTuple):
    """The first column names the row, and the others are figures."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]


@dataclass(frozen=True, kw_only=True)
class Worksheet:
    title: str
    rows: Sequence[Row]  # the last is the result
    table: Table | None = None
    chart: Chart | None = None


def figure(number: str | int) -> str:
    """`12,000.5`, with every decimal that was stored."""
    return f"{Decimal(number):,f}"


def money(amount: str, currency: str) -> str:
    return display_money(Decimal(amount), currency)


def title_of(working: Working) -> str:
    return f"{working['rule']}, {parse_month(working['month']):%B %Y}"


def in_section(working: Working) -> str:
    return f", section {working['section']} of the price list" if "section" in working else ""


def price_row(label: str, working: Working, currency: str) -> Row:
    item = f"{working['item']} ({working['when']})" if "when" in working else working["item"]
    since = day_name(date.fromisoformat(working["row"]))
    sample = ", a sample amount" if "sample" in working else ""
    source = f"{item}, from {since}{in_section(working)}{sample}"
    return Row(label, money(working["price"], currency), source)
