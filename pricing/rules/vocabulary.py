"""What each variable of a book can hold, so that a rule can be checked before it is used."""

from collections.abc import Collection
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from pricing.rules import builtins
from pricing.rules.book import Book
from pricing.rules.conditions import Scalar, variable_in
from pricing.rules.declarations import Declared, TermType
from pricing.rules.values import Cases, DerivedValue, HasPrice
from wholesale.values.problems import unknown

TYPE_NAMES = {"str": "text", "Decimal": "a number", "date": "a date", "time": "a time"}


class Meaning(NamedTuple):
    type: type
    choices: Collection[Scalar] | None = None


def meaning_of(name: str, book: Book) -> Meaning:
    """Raises ValueError if there is no such variable."""
    if (meaning := _meaning(name, book)) is None:
        known = [*book.variables, *builtins.OF_LINE, *builtins.OF_ORDER]
        raise ValueError(unknown("fact, term or value", name, known))
    return meaning


def meaning_of_operand(operand: Scalar, book: Book) -> Meaning:
    name = variable_in(operand)
    return meaning_of(name, book) if name else Meaning(type(operand), [operand])


def expect_time(name: str) -> None:
    if name not in builtins.TIMED:
        raise ValueError(f"{name} has no time of day: only {' and '.join(builtins.TIMED)} do")


def _meaning(name: str, book: Book) -> Meaning | None:
    name = name.removeprefix("old.")
    head, _, part = name.partition(".")
    if head == "product" and part:
        return _attribute(part, book)
    if part == "since" and isinstance(book.variables.get(head), TermType):
        return Meaning(date)
    if part == "known" and getattr(book.variables.get(head), "type", "") == "area":
        return _builtin(bool, None)
    if part:
        whole = _meaning(head, book)
        if not whole or whole.type is not date or part not in builtins.OF_DATE:
            return None
        if part == "time":
            expect_time(head)
        return _builtin(builtins.OF_DATE[part], builtins.WEEKDAYS if part == "weekday" else None)
    if kind := builtins.OF_LINE.get(name) or builtins.OF_ORDER.get(name):
        choices: dict[str, Collection[Scalar]] = {
            "product": book.products,
            "set": book.sets,
            "type": builtins.ORDER_TYPES,
            "item": book.items,
            "charged_before": book.items,
        }
        return _builtin(kind, choices.get(name))
    entry = book.variables.get(name)
    if isinstance(entry, Declared):
        kinds = {"yes-no": bool, "date": date, "number": Decimal, "whole": Decimal}
        return _builtin(
            kinds.get(entry.type, str), None if entry.type == "text" else entry.choices or None
        )
    return book.remembered(("meaning", name), lambda: _worked(entry, book)) if entry else None


def _builtin(kind: type, choices: Collection[Scalar] | None) -> Meaning:
    return Meaning(str, ("yes", "no")) if kind is bool else Meaning(kind, choices)


def _attribute(name: str, book: Book) -> Meaning | None:
    if name == "rent_free":
        return _builtin(bool, None)
    values = {product.attribute(name) for product in book.products.values()} - {None}
    if len(kinds := {type(value) for value in values}) > 1:
        raise ValueError(f"the products' column {name} mixes numbers, dates or text")
    return Meaning(kinds.pop(), values) if kinds else None  # type: ignore[arg-type]


def _worked(entry: DerivedValue, book: Book) -> Meaning:
    if isinstance(entry, HasPrice):
        return _builtin(bool, None)
    if not isinstance(entry, Cases):
        return Meaning(Decimal)
    if entry.name in book.behind(entry.reads()):
        raise ValueError(f"{entry.name} is worked out from itself")
    meanings = [meaning_of_operand(case.value, book) for case in entry.cases]
    if len({meaning.type for meaning in meanings}) != 1:
        raise ValueError(f"the cases of {entry.name} must all give the same type of value")
    if any(meaning.choices is None for meaning in meanings):
        return Meaning(meanings[0].type)
    return Meaning(meanings[0].type, {one for meaning in meanings for one in meaning.choices or ()})
