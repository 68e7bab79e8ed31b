"""What is allowed on an order, but more likely a slip than meant."""

from collections.abc import Iterator
from datetime import date
from functools import cache
from typing import NamedTuple

from orders.rules.history import due_day
from orders.rules.records import FORMALITIES, SIDE_TYPES, OrderRecord, OrderType
from pricing.rules.book import Book
from wholesale.values.periods import DAY, LATEST, add_months, month_of

_SELL_NOTHING = SIDE_TYPES | FORMALITIES | {OrderType.CEASE}


def doubts_about(
    book: Book, order: OrderRecord, was: OrderRecord | None, *, today: date
) -> Iterator[tuple[str, str]]:
    """Each with its column. An amendment is not asked again about what it leaves as it was."""
    settled = set(_doubts(book, was, today)) if was else ()
    return (doubt for doubt in _doubts(book, order, today) if doubt not in settled)


def _doubts(book: Book, order: OrderRecord, today: date) -> Iterator[tuple[str, str]]:
    if order.void:
        return
    horizon = _horizon(today)
    if order.completed and order.completed > horizon.soon:
        yield "completed", f"it is completed on {order.completed}, which is still far off"
    if order.appointment and order.appointment > horizon.a_year_on:
        yield "appointment", f"its appointment, {order.appointment}, is over a year away"
    if order.product and order.type not in _SELL_NOTHING:
        day = due_day(order) or order.appointment or order.ordered or today
        if day >= (end := _prices_end(book, order.product)):
            ended = f"the prices of {order.product} ended on {end - DAY}"
            yield "product", f"{ended}, so its rental will be held"


class _Horizon(NamedTuple):
    soon: date
    a_year_on: date


@cache
def _horizon(today: date) -> _Horizon:
    """Completing a cease ahead, for the end of the month or of the next, is ordinary."""
    return _Horizon(month_of(add_months(today, 1)).end, add_months(today, 12))


def _prices_end(book: Book, product: str) -> date:
    def work() -> date:
        rows = book.items[product].prices if product in book.rental_items(product) else ()
        return max((row.period.end for row in rows), default=LATEST)

    return book.remembered(("prices end", product), work)
