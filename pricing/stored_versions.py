"""A provider's book as versions, and which of them are staff's own."""

from collections.abc import Iterable, Iterator
from datetime import date

from pricing.models import BookChange
from pricing.queries import book_of
from pricing.rules.book import Book
from pricing.rules.checks import faults_of_book
from pricing.rules.days import days_in_words
from pricing.rules.versions import Difference, Part, Versions, laid_over, traits_of, versions_of
from wholesale.models import Provider
from wholesale.values.periods import Period, quarter_of
from wholesale.values.problems import SHOWN, Refused

Action = BookChange.Action


def stored_versions(provider: Provider, book: Book | None = None) -> Versions:
    """Give the book where it has just been written, and no process has been told yet."""
    tables = ((rule.mechanism, rule.name, rule.written) for rule in provider.rules.all())
    return versions_of(book or book_of(provider), tables)


def after(versions: Versions, change: BookChange, days: Period) -> Versions:
    definition = None if change.action == Action.END else change.definition
    return laid_over(versions, change.part, days, definition)


def with_staffs_changes(provider: Provider, versions: Versions) -> Versions:
    made = provider.book_changes.filter(action__in=[Action.WRITE, Action.END]).exclude(
        revision=None
    )
    for change in sorted(made, key=lambda change: change.revision or 0):
        versions = after(versions, change, change.period)
    return versions


def added_by_staff(provider: Provider) -> set[Part]:
    return {change.part for change in provider.book_changes.filter(action=Action.ADD)}


def changed_by_staff(provider: Provider) -> set[Part]:
    return {change.part for change in provider.book_changes.exclude(revision=None)}


def doubts_about_units(book: Book, differences: Iterable[Difference]) -> Iterator[str]:
    """They name no operator and no amount, as anyone who drafts a rule may read them."""
    for part, days, was, now in differences:
        if part.table == "item" and was and now:
            rows = (row for own in book.private_prices.values() for row in own.get(part.name, ()))
            if any(row.period.overlap(days) for row in rows):
                yield (
                    f"Private prices for {part.name} stay as they are, and would be read per"
                    f" {traits_of('item', now).per} {days_in_words(days)}. Replace them."
                )


def first_day_to_rate(changed_from: date) -> date:
    """The rule that is gone may have billed a quarter at once, which the new book cannot tell."""
    return quarter_of(changed_from).start


def refuse_new_faults(before: Book, book: Book) -> None:
    """Those that it already had can be mended one at a time."""
    if faults := faults_of_book(book):
        known = faults_of_book(before)
        if new := [fault for fault in faults if fault not in known]:
            raise Refused(new[:SHOWN])
