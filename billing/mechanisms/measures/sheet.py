"""The worksheet of a measure."""

from collections.abc import Iterator
from functools import partial

from billing.mechanisms.measures.working import MeasureWorking, Slice, Taken
from billing.mechanisms.sheet import (
    Worksheet,
    WorksheetRow,
    WorksheetTable,
    figure,
    money,
    price_row,
    readable,
)

_LABELS = {"lines": "Lines", "orders": "Orders", "spend": "Spend", "readings": "Used"}


def measure_sheet(working: MeasureWorking, currency: str) -> Worksheet:
    spent = [(part.name, money(part.amount, currency)) for part in working.taken.parts]
    return Worksheet(
        title=f"{working.rule}, {working.period}",
        table=WorksheetTable(("Spent on", "Amount"), spent) if spent else None,
        rows=[*_measuring(working, currency), *_pricing(working, currency)],
    )


def in_its_unit(taken: Taken, currency: str, number: str) -> str:
    return money(number, currency) if taken.is_money else figure(number)


def result_of(taken: Taken, currency: str) -> str:
    """`£60.00`, or `9 of 10 (90%)`"""
    shown = partial(in_its_unit, taken, currency)
    share = f" of {shown(taken.whole)} ({taken.percent})" if taken.whole else ""
    return shown(taken.value) + share


def _sentence_case(text: str) -> str:
    return readable(text[:1].upper() + text[1:])


def _measuring(working: MeasureWorking, currency: str) -> Iterator[WorksheetRow]:
    taken, shown = working.taken, partial(in_its_unit, working.taken, currency)
    if target := working.target:
        how = f"{_sentence_case(target.taken.what)}, which must be {target.bounds}"
        yield WorksheetRow("Target met", result_of(target.taken, currency), how)
    label = _LABELS[taken.of]
    what = "" if taken.what == f"the {label.lower()}" else _sentence_case(taken.what)
    yield WorksheetRow(label, result_of(taken, currency), what)
    if limit := working.limit:
        yield WorksheetRow(limit.name.capitalize(), shown(limit.value), limit.how)
        if limit.is_minimum:
            label, pair = "Shortfall", (limit.value, taken.value)
        else:
            label, pair = "Beyond the allowance", (taken.value, limit.value)
        yield WorksheetRow(label, shown(working.quantity), " - ".join(map(figure, pair)))


def _pricing(working: MeasureWorking, currency: str) -> Iterator[WorksheetRow]:
    for one in working.slices:
        if one.band:
            yield _band(one, currency)
        elif one.price:
            yield price_row("Price", one.price, currency)
    first, amount = working.slices[0], money(working.amount, currency)
    if first.band:
        how = "The sum of the bands" if len(working.slices) > 1 else "All of it is in that band"
    else:
        how = _product(first) if str(first) != first.quantity else "All of it"
    if working.uncapped:
        yield WorksheetRow("Before the ceiling", money(working.uncapped, currency), how)
        how = ": ".join(filter(None, ("The ceiling", working.ceiling_how)))
    yield WorksheetRow("Amount", amount, how + ", given back" * working.amount.startswith("-"))


def _product(one: Slice) -> str:
    quantity = figure(one.quantity)
    return f"{quantity} x {one.price.rate}" if one.price else f"{one.percent}% of {quantity}"


def _band(one: Slice, currency: str) -> WorksheetRow:
    source = f": {price_row('', one.price, currency).how}" if one.price else ""
    return WorksheetRow(
        _sentence_case(one.band), money(one.amount, currency), _product(one) + source
    )
