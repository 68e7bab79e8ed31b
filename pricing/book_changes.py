"""What a price list's changes would make of a book, beyond its prices. Nothing is written."""

from collections.abc import Iterable, Iterator
from datetime import date
from typing import NamedTuple

from pricing.book_zip import read_zipped_book
from pricing.editions import plan_edition
from pricing.models import BookChange, PriceList
from pricing.queries import book_of
from pricing.rules.book import Book
from pricing.rules.days import days_in_words
from pricing.rules.versions import (
    Difference,
    Versions,
    book_of_versions,
    differences,
    until_next,
)
from pricing.stored_versions import (
    after,
    doubts_about_units,
    first_day_to_rate,
    refuse_new_faults,
    stored_versions,
)
from wholesale.values.periods import EARLIEST, Period, day_name
from wholesale.values.problems import Refused

Action = BookChange.Action


class Preview(NamedTuple):
    book: Book
    differences: list[Difference]
    # The first day that a bill would look at again, if anything can differ.
    since: date | None
    # What else an edition changes, and what it leaves alone.
    notes: list[str]


def settled(
    changes: Iterable[BookChange], versions: Versions
) -> tuple[Versions, dict[BookChange, Period]]:
    """The versions once those changes are made, and the days that each of them then has."""
    days = {}
    for change in changes:
        days[change] = change.period
        if change.until_next:
            own, is_end = versions.get(change.part, ()), change.action == Action.END
            days[change] = until_next(own, change.period.start, is_end=is_end)
        versions = after(versions, change, days[change])
    return versions, days


def preview(price_list: PriceList, book: Book | None = None) -> Preview:
    """Raises Refused if the book would have a fault that it has not now."""
    provider = price_list.provider
    book, changes = book or book_of(provider), list(price_list.book_changes.all())
    if not changes:
        return Preview(book, [], None, [])
    if (first := changes[0]).action == Action.EDITION:
        plan = plan_edition(provider, read_zipped_book(bytes(first.files)), first.start)
        notes = [*plan.notes, *first.definition.splitlines()]
        return Preview(plan.book, plan.differences, first_day_to_rate(first.period.start), notes)
    old = stored_versions(provider)
    new, _ = settled(changes, old)
    try:
        changed = book_of_versions(new, book)
    except ValueError as error:
        raise Refused(str(error)) from None
    refuse_new_faults(book, changed)
    found = differences(old, new)
    days = [one.days.start for one in found if one.can_bill]
    return Preview(changed, found, first_day_to_rate(min(days)) if days else None, [])


def with_changes(price_list: PriceList, book: Book) -> tuple[Book, date | None]:
    """For a what-if: the book with them, and the day from which to rate again. Raises Refused."""
    changed = preview(price_list, book)
    return changed.book, changed.since


def first_day_of(price_list: PriceList) -> date | None:
    """Of its prices and its other changes. One for all history has none."""
    days = [price_list.effective, *price_list.book_changes.values_list("start", flat=True)]
    return min(filter(None, days), default=None)


def beyond_a_what_if(price_list: PriceList) -> str:
    """What it cannot rate, as that would take storing the change. Empty, or sentences."""
    changes = price_list.book_changes
    if changes.filter(action=Action.EDITION).exists():
        return "The figures leave out what the edition changes in promotions and notice periods."
    if changes.filter(table="notice").exists():
        return "The figures leave out ceases that a change of notice would move."
    return ""


def cautions(price_list: PriceList) -> Iterator[str]:
    """For whoever reviews a list that is not final."""
    try:
        changed = preview(price_list)
    except Refused as refusal:
        yield f"As the book now stands, it cannot be approved. {refusal}"
        return
    for change in price_list.book_changes.filter(corrects_history=True):
        yield (
            f"{change} corrects billed history, {days_in_words(change.period)}."
            " The what-if shows what it would refund or charge."
        )
    yield from doubts_about_units(changed.book, changed.differences)
    for part, days, was, now in changed.differences:
        if part.table == "item" and was and now and days.start > EARLIEST:
            rows = price_list.rows.filter(item__code=part.name, start=days.start)
            if days.start not in changed.book.items[part.name].change_days() and not rows.exists():
                yield (
                    f"The {part} changes its unit on {day_name(days.start)}, but has no new price"
                    " from that day. Its old amount would be read in the new unit."
                )
