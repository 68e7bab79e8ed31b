"""Whose line it is, for a charge or an open order, which no replay of the line can judge."""

from collections.abc import Sequence

from orders.rules.history import Impossible, starts_service
from orders.rules.records import REGRADE_TYPES, SIDE_TYPES, GoLive, OrderRecord, OrderType
from pricing.rules.book import Book

_OF_OWN_LINE = REGRADE_TYPES | {OrderType.CEASE, OrderType.MIGRATE, OrderType.RENUMBER}


def presumes_line(book: Book, order: OrderRecord) -> bool:
    """Whether it takes for granted that the line is its operator's."""
    if order.type is OrderType.CHARGE:
        return True
    return not order.completed and order.type in _OF_OWN_LINE and not starts_service(book, order)


def is_known_line(
    book: Book, operator: int, reference: str, go_live: GoLive | None, orders: Sequence[OrderRecord]
) -> bool:
    """False if nobody has had it. Raises Impossible if only others have.

    One that the operator has asked for counts as its own: a visit can fail before a line is live.
    """
    telling = [order for order in orders if not order.void and not presumes_line(book, order)]
    holders = {
        order.operator for order in telling if order.completed and order.type not in SIDE_TYPES
    }
    holders |= {go_live.line.operator} if go_live else set()
    if operator in holders or any(order.operator == operator for order in telling):
        return True
    if holders:
        raise Impossible("service", f"{reference} is another operator's, and never was this one's")
    return False


def unknown_line(reference: str) -> str:
    return f"{reference} is not a line that is on record, or on order for this operator"
