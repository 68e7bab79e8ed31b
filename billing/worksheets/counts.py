"""The worksheets of charges that count across an account: lines, sessions, homes, instalments."""

import re
from collections.abc import Iterator
from datetime import date

from billing.rules.charges import Working
from billing.worksheets.sheet import Row, Worksheet, figure, money, price_row
from wholesale.periods import day_name, parse_month

_DAY = re.compile(r"(?<![\w-])\d{4}-\d\d-\d\d(?![\w-])")
_MONTH = re.compile(r"(?<= )(in|of) (\d{4}-(?:0[1-9]|1[0-2]))$")
_NUMBER = re.compile(r"\d+(\.\d+)?")


def counted_sheet(working: Working, currency: str) -> Worksheet:
    counted = Row("Counted", " x ".join(map(figure, working["times"])), _readable(working["what"]))
    return Worksheet(title=working["rule"], rows=[counted, *_pricing(working, currency)])


def commitment_sheet(working: Working, currency: str) -> Worksheet:
    """For one area, cohort or instalment."""
    rows = [Row(_readable(label), _readable(value)) for label, value in working["sheet"]]
    return Worksheet(
        title=f"{working['rule']}: {_readable(working['what'])}",
        rows=[*rows, *_pricing(working, currency)],
    )


def renewal_sheet(working: Working, currency: str) -> Worksheet:
    total = working["instalments"]
    rows = [
        Row("Taken on", _readable(working["from"]), f"Renewed after {working['years']} years"),
        Row("Instalments", money(total, currency), "All of them, added up"),
        Row(
            "Amount", money(working["amount"], currency), f"{figure(total)} x {working['percent']}%"
        ),
    ]
    return Worksheet(title=f"{working['rule']}: renewal", rows=rows)


def _pricing(working: Working, currency: str) -> Iterator[Row]:
    yield price_row("Price", working, currency)
    price = figure(working["price"]) + working.get("share", "")
    product = " x ".join([price, *map(figure, working["times"])])
    yield Row("Amount", money(working["amount"], currency), product)


def _readable(text: str) -> str:
    """A working keeps its dates and numbers as a file would."""
    text = _MONTH.sub(lambda match: f"{match[1]} {parse_month(match[2]):%B %Y}", text)
    return figure(text) if _NUMBER.fullmatch(text) else _DAY.sub(_day_in_words, text)


def _day_in_words(match: re.Match[str]) -> str:
    try:
        return day_name(date.fromisoformat(match[0]))
    except ValueError:
        return match[0]  # an area's code that only looks like a date
