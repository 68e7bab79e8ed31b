"""What a worksheet is made of. `templates/worksheets/sheet.html` shows any of them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from billing.mechanisms.charts import Chart
from billing.rules.charges import StoredWorking
from billing.rules.working import Monthly, PriceUsed, Sectioned
from wholesale.values.money import display_money
from wholesale.values.periods import day_name, parse_month


class WorksheetRow(NamedTuple):
    label: str
    value: str
    how: str = ""  # how the value follows from the rows above it, or where it comes from


class WorksheetTable(NamedTuple):
    """The first column names the row, and the others are figures."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]


@dataclass(frozen=True, kw_only=True)
class Worksheet:
    title: str
    rows: Sequence[WorksheetRow]  # the last is the result
    table: WorksheetTable | None = None
    chart: Chart | None = None


def figure(number: str | int) -> str:
    """`12,000.5`, with every decimal that was stored."""
    return f"{Decimal(number):,f}"


def money(amount: str, currency: str) -> str:
    return display_money(Decimal(amount), currency)


def title_of(working: Monthly | StoredWorking) -> str:
    monthly = Monthly.read(working)
    return f"{monthly.rule}, {parse_month(monthly.month):%B %Y}"


def in_section(working: Sectioned | StoredWorking) -> str:
    section = Sectioned.read(working).in_section
    return section and f"{section} of the price list"


def price_row(label: str, working: PriceUsed | StoredWorking, currency: str) -> WorksheetRow:
    used = PriceUsed.read(working)
    remark = ", a sample amount" if used.sample else ", a private price" if used.private else ""
    source = f"{used.row_name}, from {day_name(used.row)}{in_section(used)}{remark}"
    return WorksheetRow(label, money(used.price, currency), source)


_DAY = re.compile(r"(?<![\w-])\d{4}-\d\d-\d\d(?![\w-])")
_MONTH = re.compile(r"(?<= )(in|of) (\d{4}-(?:0[1-9]|1[0-2]))$")
_NUMBER = re.compile(r"\d+(\.\d+)?")


def readable(text: str) -> str:
    """A working keeps its dates and numbers as a file would."""
    text = _MONTH.sub(lambda match: f"{match[1]} {parse_month(match[2]):%B %Y}", text)
    return figure(text) if _NUMBER.fullmatch(text) else _DAY.sub(_day_in_words, text)


def _day_in_words(match: re.Match[str]) -> str:
    try:
        return day_name(date.fromisoformat(match[0]))
    except ValueError:
        return match[0]  # an area's code that only looks like a date
