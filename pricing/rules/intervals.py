"""The intervals for which a product's rentals are billed, which bound how far a change reaches."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import date
from typing import NamedTuple

from pricing.rules.book import Book
from pricing.rules.mechanisms import Rental
from pricing.rules.vocabulary import meaning_of_operand
from wholesale.values.periods import Period, month_of, quarter_of, year_of

IntervalOf = Callable[[date], Period]

# By a rental's `billed`: how to find the interval of a day, and its months.
INTERVALS: dict[str, tuple[IntervalOf, int]] = {
    "monthly": (month_of, 1),
    "quarterly": (quarter_of, 3),
    "yearly": (year_of, 12),
}


class Billing(NamedTuple):
    """One way in which a product's lines may be billed."""

    months: int
    interval_of: IntervalOf
    in_arrears: bool


def billings_of(book: Book, product: str) -> set[Billing]:
    """On any day, and whatever a variable chooses."""

    def work() -> set[Billing]:
        return {
            Billing(months, interval_of, rule.in_arrears)
            for rule in book.rules_for(Rental, product)
            for name, (interval_of, months) in INTERVALS.items()
            if name in _choices(rule, book)
        }

    return book.remembered(("billings", product), work)


def _choices(rule: Rental, book: Book) -> set[object]:
    found: set[object] = set()
    for era in book.eras.values():
        with suppress(ValueError):  # The variable means nothing on those days.
            found.update(meaning_of_operand(rule.billed, era).choices or INTERVALS)
    return found


def longest_interval(book: Book, products: Iterable[str] | None = None) -> IntervalOf:
    """Of those products' rentals, or of the whole book's."""
    codes = book.products if products is None else products
    billings = (one for code in codes for one in billings_of(book, code))
    longest = max(billings, key=lambda one: one.months, default=None)
    return longest.interval_of if longest else month_of


def billed_yearly(book: Book) -> frozenset[str]:
    """The products for which a change can reach further back than its quarter."""
    yearly = (code for code in book.products if longest_interval(book, [code]) is year_of)
    return book.remembered(("billed yearly",), lambda: frozenset(yearly))
