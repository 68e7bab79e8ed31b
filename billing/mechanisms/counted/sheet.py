"""The worksheet of a count times a price."""

from collections.abc import Iterator

from billing.mechanisms.counted.working import CountedWorking
from billing.mechanisms.sheet import Worksheet, WorksheetRow, figure, money, price_row, readable
from billing.rules.charges import StoredWorking


def counted_sheet(working: CountedWorking | StoredWorking, currency: str) -> Worksheet:
    working = CountedWorking.read(working)
    counted = WorksheetRow(
        "Counted", " x ".join(map(figure, working.times)), readable(working.what)
    )
    return Worksheet(title=working.rule, rows=[counted, *pricing_rows(working, currency)])


def pricing_rows(working: CountedWorking, currency: str) -> Iterator[WorksheetRow]:
    yield price_row("Price", working, currency)
    price = figure(working.price) + working.share
    product = " x ".join([price, *map(figure, working.times)])
    yield WorksheetRow("Amount", money(working.amount, currency), product)
