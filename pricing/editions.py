"""What an edition of a price book makes of the one that is stored. Nothing is written."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date

from django.db.models import QuerySet

from pricing.book_folder import BookFolder
from pricing.models import PriceList, PriceListRow
from pricing.queries import as_price, book_of
from pricing.rules.book import Book
from pricing.rules.days import ALWAYS, days_in_words
from pricing.rules.prices import Price, replace_days
from pricing.rules.sentences import part_in_words
from pricing.rules.versions import (
    Difference,
    Part,
    Versions,
    book_of_versions,
    differences,
    from_day,
    in_order,
    traits_of,
    versions_of,
)
from pricing.stored_versions import (
    added_by_staff,
    changed_by_staff,
    doubts_about_units,
    refuse_new_faults,
    stored_versions,
    with_staffs_changes,
)
from wholesale.models import Provider
from wholesale.models.base import overlapping
from wholesale.values.money import plain_price
from wholesale.values.periods import EARLIEST, Period, day_name
from wholesale.values.problems import Problem, Refused

Prices = dict[str, list[Price]]

_FOR_ALL_HISTORY = "Load the edition for all history, or leave that as it was."


@dataclass(frozen=True, kw_only=True)
class EditionPlan:
    book: Book  # as it will stand
    versions: Versions
    differences: list[Difference]
    is_reordered: bool
    # The book's own rows, before staff's are laid over them and after.
    own_prices: Prices
    prices: Prices
    # What else it changes, and what it leaves alone.
    notes: list[str]

    def said(self) -> list[str]:
        return [*self.notes, *(_difference_in_words(one, self.book) for one in self.differences)]


def plan_edition(provider: Provider, edition: BookFolder, start: date | None) -> EditionPlan:
    """For all history, or from `start`. Staff's own changes stay on top. Raises Refused."""
    book, old = book_of(provider), stored_versions(provider)
    given, staffs = versions_of(edition.book, edition.rules), added_by_staff(provider)
    _refuse_omissions(old, given, staffs)
    _refuse_other_selectors(book, edition.book, start)
    left_out = {part: own for part, own in old.items() if part not in given}
    if start:
        _refuse_reordering(old, given)
        wanted = from_day(old, given, start)
    else:
        wanted = given | {part: own for part, own in left_out.items() if part in staffs}
    on_top = with_staffs_changes(provider, wanted)
    versions = in_order(_with_its_sets(on_top, old), given, old)

    own_prices = _own_prices(provider, edition.book, book, start)
    prices = under_staffs_prices(provider, own_prices)
    items = {**book.items, **edition.book.items}
    named = replace(
        book,
        products={**book.products, **edition.book.products},
        items={code: replace(item, prices=tuple(prices[code])) for code, item in items.items()},
    )
    new = book_of_versions(versions, named)
    if differences(given, versions):
        _refuse_clashes(book, new, start)

    moved = _reordered(old, versions)
    stays = [part for part in left_out if part in versions and not part.is_rule]
    overridden = differences(wanted, on_top)
    theirs = changed_by_staff(provider)
    kept = dict.fromkeys([*(one.part for one in overridden), *(p for p in stays if p in theirs)])
    why = "for the days before it" if start else "which staff's own changes name"
    notes = [f"Kept staff's own {part}, which the edition lacks or has otherwise." for part in kept]
    notes += (f"Kept the {part}, {why}." for part in stays if part not in kept)
    notes += (f"Changed the order of the rules of kind {table}." for table in moved)
    notes += _renamed(book, new)
    notes += _price_changes(book, new)
    notes += _review_changes(book, new)
    notes += doubts_about_units(book, found := differences(old, versions))
    notes += (
        f"Staff's prices for {one.part.name} stay on top, and are read in its new unit."
        for one in found
        if one.part.table == "item" and one.was and _has_staffs_prices(provider, one)
    )
    return EditionPlan(
        book=new,
        versions=versions,
        differences=found,
        is_reordered=bool(moved),
        own_prices=own_prices,
        prices=prices,
        notes=notes,
    )


def _with_its_sets(versions: Versions, old: Versions) -> Versions:
    """An edition may drop a set into which staff have put a product."""
    named = set()
    for (table, _), own in versions.items():
        for traits in (
            traits_of(table, one.definition) for one in own if table in ("product", "set")
        ):
            named |= {traits.set} if table == "product" else set(traits.includes)
    lacking = {
        part: old[part]
        for code in named
        if (part := Part("set", code)) not in versions and part in old
    }
    return _with_its_sets(versions | lacking, old) if lacking else versions


def _refuse_omissions(old: Versions, given: Versions, staffs: set[Part]) -> None:
    """Products and items stay for good, since orders refer to them."""
    for table in "product", "item":
        gone = sorted(p.name for p in old.keys() - given.keys() - staffs if p.table == table)
        if gone:
            raise Refused(
                f"The book leaves out {table}s that are loaded: {', '.join(gone[:20])}."
                " Keep them, and end their prices or refuse their orders instead."
            )


def _refuse_other_selectors(book: Book, edition: Book, start: date | None) -> None:
    """An item's rows are found by the variables that it is priced by, whatever their days."""
    for code in sorted(book.items.keys() & edition.items.keys()):
        if book.items[code].selectors == edition.items[code].selectors:
            continue
        if start:
            raise Refused(f"What {code} is priced by cannot change from a day. {_FOR_ALL_HISTORY}")
        if any(own.get(code) for own in book.private_prices.values()):
            raise Refused(
                f"What {code} is priced by cannot change, as it has private prices that would no"
                " longer be found. Give the new rows an item of their own."
            )


def _refuse_reordering(old: Versions, given: Versions) -> None:
    # Only the first that applies counts.
    if "minimum_period" in _reordered(old, given):
        raise Refused(f"The order of minimum periods cannot change from a day. {_FOR_ALL_HISTORY}")


def _reordered(old: Versions, new: Versions) -> list[str]:
    """The kinds of rule whose order differs."""

    def order(side: Versions, table: str) -> list[Part]:
        return [part for part in side if part.table == table and part in old and part in new]

    tables = sorted({part.table for part in new if part.is_rule})
    return [table for table in tables if order(old, table) != order(new, table)]


def _refuse_clashes(book: Book, new: Book, start: date | None) -> None:
    try:
        refuse_new_faults(book, new)
    except Refused as refusal:
        beside = "what stands before its first day, or with " if start else ""
        clash = Problem(f"The edition does not fit with {beside}staff's own changes:")
        raise Refused([clash, *refusal.problems]) from None


def last_own_prices(provider: Provider) -> Prices:
    """Those of the edition before."""
    last = provider.price_lists.filter(from_book=True).order_by("version").last()
    prices = defaultdict(list)
    for row in last.rows.select_related("item") if last else ():
        prices[row.item.code].append(as_price(row, 0))
    return prices


def _own_prices(provider: Provider, edition: Book, book: Book, start: date | None) -> Prices:
    prices = {code: list(item.prices) for code, item in edition.items.items()}
    if start:
        had = last_own_prices(provider)
        for code in prices.keys() & book.items.keys():
            prices[code] = _prices_from(had[code], prices[code], start)
    return prices


def _prices_from(old: list[Price], new: list[Price], day: date) -> list[Price]:
    def within(rows: list[Price], days: Period) -> list[Price]:
        return [row._replace(period=part) for row in rows if (part := row.period.overlap(days))]

    rows = within(old, Period(EARLIEST, day))
    for row in within(new, Period(day)):
        # A price that the edition leaves as it was is not cut in two.
        for at, earlier in enumerate(rows):
            if earlier.period.end == row.period.start == day and (
                earlier._replace(period=row.period) == row
            ):
                rows[at] = row._replace(period=Period(earlier.period.start, row.period.end))
                break
        else:
            rows.append(row)
    return rows


def _staffs_rows(provider: Provider) -> QuerySet[PriceListRow]:
    lists = provider.price_lists.filter(
        from_book=False, status=PriceList.Status.FINAL, operator=None
    )
    return PriceListRow.objects.filter(price_list__in=lists)


def _has_staffs_prices(provider: Provider, unit: Difference) -> bool:
    return _staffs_rows(provider).filter(overlapping(unit.days), item__code=unit.part.name).exists()


def under_staffs_prices(provider: Provider, own: Prices) -> Prices:
    """The book's rows lie underneath: whatever staff have published goes over them again."""
    prices = defaultdict(list, own)
    for row in _staffs_rows(provider).select_related("item").order_by("price_list__version"):
        code = row.item.code
        prices[code] = replace_days(prices[code], as_price(row, row.price_list_id))
    return prices


def _renamed(old: Book, new: Book) -> Iterator[str]:
    for code, product in old.products.items():
        if product.name != (name := new.products[code].name):
            yield f"Renamed the product {code} from “{product.name}” to “{name}”."
    for code, item in old.items.items():
        if item.name != (name := new.items[code].name):
            yield f"Renamed the item {code} from “{item.name}” to “{name}”."


def _price_changes(old: Book, new: Book) -> Iterator[str]:
    def amount(row: Price | None) -> str:
        return "none" if row is None else "TBC" if row.amount is None else plain_price(row.amount)

    for code, item in new.items.items():
        sides = old.items.get(code, replace(item, prices=())), item
        rows = [row for side in sides for row in side.prices]
        for selector in sorted({row.selector for row in rows}):
            turns = (day for row in rows if row.selector == selector for day in row.period)
            for days in ALWAYS.split_at(turns):
                was, now = (amount(side.row_on(days.start, selector)) for side in sides)
                if was != now:
                    name = f"{code} ({selector})" if selector else code
                    price = f"the price of {name} {days_in_words(days)}"
                    yield (
                        f"Added {price}: {now}."
                        if was == "none"
                        else f"Changed {price}: {was} to {now}."
                    )


def _review_changes(old: Book, new: Book) -> Iterator[str]:
    for code, item in new.items.items():
        for row in item.prices:
            was = (
                old.items[code].row_on(row.period.start, row.selector)
                if code in old.items
                else None
            )
            if row.review != (was.review if was else None):
                name = f"{code} ({row.selector})" if row.selector else code
                due = f"is due for review after {day_name(row.review)}" if row.review else ""
                yield f"The price of {name} {days_in_words(row.period)} {due or 'needs no review'}."


def _difference_in_words(difference: Difference, book: Book) -> str:
    part, days, was, now = difference
    if now is None:
        verb = "Ended" if days.start > EARLIEST else "Removed"
        return f"{verb} the {part} {days_in_words(days)}."
    said = f"the {part} {days_in_words(days)}: {part_in_words(part, now, book)}"
    if was is None:
        return f"Added {said}"
    return f"Changed {said} Before: {part_in_words(part, was, book)}"
