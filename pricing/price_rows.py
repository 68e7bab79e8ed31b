"""Reading price rows from a table: the same for a book's own prices and for a later list."""

from collections import defaultdict
from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple

from pricing.rules.prices import Price, until_next
from wholesale.tables import BadCell, Row, given
from wholesale.values.periods import Period
from wholesale.values.problems import Problem, Problems

# In a book, the amount of a row that only declares its item, or accounts for a gap between two.
NO_PRICE = "none"


class ListedPrice(NamedTuple):
    item: str
    price: Price
    until_next: bool = False
    place: Problem = Problem("")
    operator: int | None = None


def says_no_price(row: Row) -> bool:
    return row.text("amount").lower() == NO_PRICE


def read_days(row: Row) -> Period:
    first, last = given(row.day("from")), row.day("to")
    if last and last < first:
        raise BadCell("to", f"the row ends on {last}, before it starts on {first}")
    return Period.through(first, last)


def read_price(row: Row, selector: str, *, is_private: bool = False) -> Price:
    days, word = read_days(row), row.text("amount").upper()
    if word == "LIST" and not is_private:
        raise BadCell("amount", "only a row with an operator can go back to the list price")
    if is_private and row.yes_no("sample"):
        raise BadCell("sample", "a private price is agreed, so it cannot be a sample")
    amount = None if word in ("TBC", "LIST") else row.decimal("amount", money=True)
    if amount is not None and amount < 0:
        raise BadCell("amount", "a price cannot be negative")
    unrounded = row.decimal("unrounded")
    if unrounded is not None and (amount is None or abs(unrounded - amount) > Decimal("0.005")):
        raise BadCell("unrounded", "it does not round to the amount")
    return Price(
        days,
        amount,
        selector,
        row.text("note", longest=300),
        is_sample=bool(row.yes_no("sample")),
        unrounded=unrounded,
        to_list=word == "LIST",
        review=row.day("review"),
    )


def by_item_and_selector(rows: Iterable[ListedPrice]) -> list[list[ListedPrice]]:
    groups = defaultdict(list)
    for row in sorted(rows, key=lambda row: row.price.period):
        groups[row.operator, row.item, row.price.selector].append(row)
    return list(groups.values())


def with_ends(rows: list[ListedPrice], standing: dict[str, list[Price]]) -> list[Price]:
    """The rows' prices, each open one ending at its item's next row, be that new or standing."""
    others = defaultdict(list, {code: list(prices) for code, prices in standing.items()})
    for row in rows:
        others[row.item].append(row.price)
    return [until_next(r.price, others[r.item]) if r.until_next else r.price for r in rows]


def refuse_overlaps(rows: Iterable[ListedPrice], problems: Problems) -> None:
    for group in by_item_and_selector(rows):
        reach, holder = None, group[0]
        for row in group:
            start, end = row.price.period
            if reach and start < reach:
                other = f"row {holder.place.row}" if holder.place.row else "another row"
                cause = f"it overlaps {other} ({holder.price.period})"
                problems.add(row.place.saying(cause, "from"))
            end = Period.through(start, start).end if row.until_next else end
            if not reach or end > reach:
                reach, holder = end, row
