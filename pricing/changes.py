"""What a price list would change, and what the final ones have."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from datetime import date, datetime
from decimal import Decimal
from functools import reduce
from typing import NamedTuple

from django.contrib.auth.models import User

from pricing.models import PriceItem, PriceList, PriceListRow
from pricing.price_rows import ListedPrice, with_ends
from pricing.queries import as_price
from pricing.rules.book import Book
from pricing.rules.prices import Item, Price, first_difference, replace_days
from wholesale.models import Operator
from wholesale.values.money import round_to


class Difference(NamedTuple):
    """Days on which one price takes the place of another, or of none."""

    item: Item
    old: Price | None
    new: Price
    # For a private list: what every other operator pays on those days.
    listed: Price | None = None

    @property
    def percent(self) -> Decimal | None:
        if not self.old or not self.old.amount or self.new.amount is None:
            return None
        return round_to((self.new.amount - self.old.amount) * 100 / self.old.amount, 1)


def replaceable(book: Book, operator: int | None) -> dict[str, list[Price]]:
    """By item, the rows that a new list replaces: the operator's private ones, or the list's."""
    if operator is None:
        return {code: list(item.prices) for code, item in book.items.items()}
    own = book.private_prices.get(operator, {})
    return {code: list(own.get(code, ())) for code in book.items}


def _listed(price_list: PriceList, book: Book) -> Iterator[tuple[str, Price]]:
    rows = [
        ListedPrice(row.item.code, as_price(row, price_list.pk), row.until_next)
        for row in price_list.rows.select_related("item")
    ]
    standing = replaceable(book, price_list.operator_id)
    return zip((row.item for row in rows), with_ends(rows, standing), strict=True)


def _paid_under(price_list: PriceList, book: Book) -> Mapping[str, Item]:
    return (book.for_operator(price_list.operator_id) if price_list.operator_id else book).items


def differences(price_list: PriceList, book: Book) -> Iterator[Difference]:
    """A row is split wherever the price that it replaces changes, or the list under it."""
    paid, is_private = _paid_under(price_list, book), price_list.operator_id is not None
    for code, price in _listed(price_list, book):
        item, selector = book.items[code], price.selector
        rows = (*item.prices, *paid[code].prices)
        days = {day for old in rows if old.selector == selector for day in old.period}
        for period in price.period.split_at(days):
            old, listed = (one.row_on(period.start, selector) for one in (paid[code], item))
            new = price._replace(period=period, is_private=is_private and not price.to_list)
            if price.to_list:
                if not (old and old.is_private):
                    continue
                new = new._replace(amount=listed.amount if listed else None)
            if old is None or (old.amount, old.is_private) != (new.amount, new.is_private):
                yield Difference(item, old, new, listed if is_private else None)


def overtaken(price_list: PriceList, book: Book) -> list[Difference]:
    """Where it would replace a price that was approved after it was drafted."""
    later = price_list.provider.price_lists.filter(
        operator=price_list.operator_id, published_at__gt=price_list.created_at, from_book=False
    )
    if not (ids := set(later.values_list("pk", flat=True))):
        return []
    return [one for one in differences(price_list, book) if one.old and one.old.price_list in ids]


def book_with(price_list: PriceList, book: Book) -> tuple[Book, dict[str, date]]:
    """The book as it would be with the list final, and the first day that differs on each item.

    For a private list, those days are its own operator's alone.
    """
    rows = replaceable(book, price_list.operator_id)
    for code, price in _listed(price_list, book):
        rows[code] = replace_days(rows[code], price)
    if operator := price_list.operator_id:
        changed = replace(book, private_prices={**book.private_prices, operator: rows})
    else:
        items = {code: replace(item, prices=tuple(rows[code])) for code, item in book.items.items()}
        changed = replace(book, items=items)
    was, now = _paid_under(price_list, book), _paid_under(price_list, changed)
    since = {
        code: day for code in now if (day := first_difference(was[code].prices, now[code].prices))
    }
    return changed, since


class PriceChange(NamedTuple):
    """A row that was made final."""

    row: PriceListRow
    old: Price | None  # what stood on its first day until then
    at: datetime | None
    written_by: User | None
    reasons: list[str]


def timeline(item: PriceItem, operator: Operator | None = None) -> list[PriceChange]:
    """Of the list, or of one operator's private prices.

    Latest first. Of a book that was loaded again, only the rows that were new.
    """
    rows = PriceListRow.objects.filter(
        item=item, price_list__status=PriceList.Status.FINAL, price_list__operator=operator
    )
    lists: dict[PriceList, list[PriceListRow]] = defaultdict(list)
    for row in rows.select_related("price_list__published_by").order_by(
        "price_list__version", "price_list__published_at", "selector", "start"
    ):
        lists[row.price_list].append(row)
    edits, steps = defaultdict(list), defaultdict(list)
    history = PriceListRow.history.filter(item=item).select_related("history_user")
    for edit in history.order_by("history_id"):
        edits[edit.id].append(edit)
    for step in PriceList.history.filter(id__in=[one.pk for one in lists]).order_by("history_id"):
        steps[step.id].append(step.history_change_reason)

    events = []
    of_book: list[Price] = []
    of_staff: list[Price] = []
    for price_list, its_rows in lists.items():
        # As in billing, the book's rows lie under whatever staff have published.
        standing = reduce(replace_days, of_staff, of_book)
        prices = [as_price(row, 0) for row in its_rows]
        for row, price in zip(its_rows, prices, strict=True):
            if price_list.from_book and price in of_book:
                continue
            # Making it final gives an open row its end, which is not the approver's edit.
            own = [e for e in edits[row.pk] if e.history_user_id != price_list.published_by_id]
            said = [*(edit.history_change_reason for edit in own), *steps[price_list.pk]]
            writer = own[-1].history_user if own else None
            writer = writer or next((edit.history_user for edit in edits[row.pk]), None)
            old = _on_first_day(price, standing)
            reasons = list(dict.fromkeys(filter(None, said)))
            # A command repeats its reason when it adds that there was no approver.
            reasons = [r for r in reasons if not any(o.startswith(f"{r};") for o in reasons)]
            events.append(PriceChange(row, old, price_list.published_at, writer, reasons))
        if price_list.from_book:
            of_book = prices
        else:
            of_staff += prices
    return events[::-1]


def _on_first_day(price: Price, standing: Iterable[Price]) -> Price | None:
    alike = (old for old in standing if old.selector == price.selector)
    return next((old for old in alike if old.period.includes(price.period.start)), None)
