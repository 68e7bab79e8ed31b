"""Everything in a book that decides a charge, prices apart, as versions on runs of days.

A rule, a product's traits, an item's unit and a value all change in one way: a definition takes
the place of whatever stood on its days. Staff's changes and editions both come down to that.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date
from functools import lru_cache
from typing import Any, NamedTuple

from pricing.rules.book import Book, BookProduct
from pricing.rules.days import ALWAYS
from pricing.rules.entries import parse_entry, read_toml, write_definition
from pricing.rules.formerly import CATALOGUE, FORMERLY, VARIABLES
from wholesale.values.periods import EARLIEST, LATEST, Period

# Keys of a fact, term or value that say what may be typed, and bear on no charge.
_FOR_FORMS = ("label", "help", "choices", "words", "least", "most", "locked_months")


class Part(NamedTuple):
    """Such as the `rental` named Add-on, or the `product` fast."""

    table: str
    name: str

    @property
    def is_rule(self) -> bool:
        """A rule may have days without a version. Any other part is there always, or never."""
        return self.table not in CATALOGUE and self.table not in VARIABLES

    def __str__(self) -> str:
        return f"{self.table.replace('_', ' ')} “{self.name}”"


class Version(NamedTuple):
    days: Period
    definition: str  # TOML, without its name or its days


# In the book's order, which decides among the rules of which only the first applies.
Versions = dict[Part, list[Version]]


class Difference(NamedTuple):
    """Days on which one definition takes the place of another, or of none."""

    part: Part
    days: Period
    was: str | None
    now: str | None

    @property
    def can_bill(self) -> bool:
        """A variable or a product is nothing to a bill until a rule or an order names it."""
        if self.was is None or self.now is None:
            return self.part.is_rule
        return _billed(self.part, self.was) != _billed(self.part, self.now)


@lru_cache(maxsize=2000)
def _meaning(definition: str | None) -> dict[str, Any] | None:
    return None if definition is None else read_toml(definition)


def _billed(part: Part, definition: str) -> dict[str, Any]:
    table = _meaning(definition) or {}
    idle = _FOR_FORMS if part.table in VARIABLES else ()
    return {key: value for key, value in table.items() if key not in idle}


def is_same(one: str, other: str) -> bool:
    """However they are laid out."""
    return _meaning(one) == _meaning(other)


def with_days(days: Period, definition: str) -> str:
    """As a book's file has it."""
    first = f"from = {days.start}\n" if days.start > EARLIEST else ""
    return first + (f"to = {days.last_day}\n" if days.stored_end else "") + definition


def _without_days(written: str) -> Version:
    table = read_toml(written)
    days = Period.through(table.pop("from", EARLIEST), table.pop("to", None))
    definition = written.removeprefix(with_days(days, ""))
    is_whole = "from" not in (rest := read_toml(definition)) and "to" not in rest
    return Version(days, definition if is_whole else write_definition(table))


def traits_of(table: str, definition: str) -> Any:
    """Of a set, a product or an item. Raises ValueError."""
    return CATALOGUE[table].model_validate(read_toml(definition))


def write_traits(table: str, **traits: Any) -> str:
    return write_definition(CATALOGUE[table](**traits).model_dump(exclude_defaults=True))


def _product_traits(product: BookProduct) -> str:
    return write_traits(
        "product", set=product.own_set, rent_free=product.rent_free, attributes=product.attributes
    )


def versions_of(book: Book, tables: Iterable[tuple[str, str, str]]) -> Versions:
    """`tables` are the book's own as they are written: each a mechanism, a name and TOML."""
    catalogue = {
        **{Part("set", code): write_traits("set", includes=i) for code, i in book.sets.items()},
        **{Part("product", code): _product_traits(one) for code, one in book.products.items()},
        **{Part("item", code): write_traits("item", per=i.per) for code, i in book.items.items()},
    }
    found: Versions = {part: [Version(ALWAYS, traits)] for part, traits in catalogue.items()}
    formers = []
    for mechanism, name, written in tables:
        if mechanism == FORMERLY:
            formers.append(parse_entry(mechanism, name, written))
        elif (part := Part(mechanism, name)).is_rule:
            found[part] = sorted([*found.get(part, ()), _without_days(written)])
        else:
            found[part] = [Version(ALWAYS, written)]
    for former in formers:
        if (part := Part(former.table, former.code)) in found:
            is_variable = part.table in VARIABLES
            was = (
                write_definition(former.was)
                if is_variable
                else write_traits(part.table, **former.was)
            )
            found = laid_over(found, part, former.period, was)
    return found


def tables_of(versions: Versions) -> Iterator[tuple[Part, Version]]:
    """The book's TOML tables. The catalogue's last versions are in its own rows instead."""
    for part, own in versions.items():
        if part.is_rule:
            yield from ((part, version) for version in own)
        elif part.table in VARIABLES:
            yield part, Version(ALWAYS, own[-1].definition)
    for part in sorted(part for part in versions if not part.is_rule):
        for days, definition in versions[part][:-1]:
            was = write_definition({"was": read_toml(definition)})
            yield Part(FORMERLY, " ".join(part)), Version(days, was)


def book_of_versions(versions: Versions, book: Book) -> Book:
    """`book` gives the names and prices of its products and items. Raises ValueError."""
    entries = []
    for part, version in tables_of(versions):
        try:
            entries.append(parse_entry(*part, with_days(*version)))
        except ValueError as error:
            raise ValueError(f"{part.name}: {error}") from None
    traits: dict[tuple[str, str], Any] = {
        part: traits_of(part.table, own[-1].definition)
        for part, own in versions.items()
        if part.table in CATALOGUE
    }
    sets = {name: () for table, name in versions if table == "set"}
    return replace(book, sets=sets).with_traits(traits, entries)


def definition_on(own: Iterable[Version], day: date) -> str | None:
    return next((definition for days, definition in own if days.includes(day)), None)


def laid_over(versions: Versions, part: Part, days: Period, definition: str | None) -> Versions:
    """With a definition, or with none, in place of whatever a part had on those days."""
    if not part.is_rule and (definition is None or part not in versions):
        days = ALWAYS
    own = [] if definition is None else [Version(days, definition)]
    for old in versions.get(part, ()):
        rests = (
            old.days.overlap(Period(*ends)) for ends in ((EARLIEST, days.start), (days.end, LATEST))
        )
        own += (old._replace(days=rest) for rest in rests if rest)
    if not own:
        return {other: its for other, its in versions.items() if other != part}
    return versions | {part: _joined(part, sorted(own))}


def _joined(part: Part, own: list[Version]) -> list[Version]:
    """Neighbours that bill alike are one version, in the later one's words."""
    joined = own[:1]
    for days, definition in own[1:]:
        last = joined[-1]
        if last.days.end == days.start and _billed(part, last.definition) == _billed(
            part, definition
        ):
            days = Period(joined.pop().days.start, days.end)
        joined.append(Version(days, definition))
    return joined


def until_next(own: Iterable[Version], start: date, *, is_end: bool) -> Period:
    """An open change leaves standing what was approved for later: another version, or an end."""
    days = (day for one in own for day in (one.days[:1] if is_end else one.days))
    return Period(start, min((day for day in days if day > start), default=LATEST))


def from_day(old: Versions, new: Versions, day: date) -> Versions:
    """The new from that day, and the old before it, whose variables and sets therefore stay."""
    found = old
    for part in {**old, **new}:
        if part.is_rule:
            found = laid_over(found, part, Period(day), None)
        for days, definition in new.get(part, ()):
            if not part.is_rule and part not in old:
                found = laid_over(found, part, days, definition)
            elif later := days.overlap(Period(day)):
                found = laid_over(found, part, later, definition)
    return found


def in_order(versions: Versions, new: Iterable[Part], old: Iterable[Part]) -> Versions:
    """In the new order. What that lacks stays behind whatever of its kind it followed before."""
    order, before = [part for part in new if part in versions], dict[str, Part]()
    for part in (part for part in {**dict.fromkeys(old), **versions} if part in versions):
        if part not in order:
            order.insert(order.index(before[part.table]) + 1 if part.table in before else 0, part)
        before[part.table] = part
    return {part: versions[part] for part in order}


def differences(old: Versions, new: Versions) -> list[Difference]:
    found = []
    for part in {**new, **old}:
        sides = old.get(part, []), new.get(part, [])
        for days in ALWAYS.split_at(day for side in sides for one in side for day in one.days):
            was, now = (definition_on(side, days.start) for side in sides)
            if _meaning(was) != _meaning(now):
                found.append(Difference(part, days, was, now))
    return found
