"""Whether a book makes sense as a whole. Each check raises ValueError at its first fault."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from typing import Any

from pricing.rules import builtins
from pricing.rules.accounts import Overage
from pricing.rules.book import Book
from pricing.rules.conditions import Check, Conditions, Scalar, as_text, variable_in
from pricing.rules.days import InForce, days_in_words
from pricing.rules.declarations import Declared
from pricing.rules.formerly import VARIABLES, Formerly
from pricing.rules.kinds import Kind
from pricing.rules.limits import check_limits
from pricing.rules.measures import Measure
from pricing.rules.mechanisms import (
    ChargeRule,
    NamedRule,
    Rental,
)
from pricing.rules.prices import Item, read_selector, write_selector
from pricing.rules.sight import check_across_eras, check_sight
from pricing.rules.templates import MOST_SPELLINGS, count_spellings
from pricing.rules.values import DerivedValue
from pricing.rules.vocabulary import TYPE_NAMES, expect_time, meaning_of, meaning_of_operand
from wholesale.values.codes import fold
from wholesale.values.periods import Period
from wholesale.values.problems import Problem, quoted, unknown

# Columns of files, and the terms and the fact that every book has.
_RESERVED = (
    "order",
    "operator",
    "service",
    "since",
    "void",
    "old",
    "tax",
    "clawback",
    "price_plan",
)


# Orders and terms are stored by these, so a variable has the same on all days.
_LASTING_KEYS = ("type", "of", "starts_service")


def check_entry(entry: Any, book: Book) -> None:
    if isinstance(entry, InForce):
        _check_days(entry, book)
    if isinstance(entry, Formerly):
        _check_former(entry, book)
        return
    if isinstance(entry, Declared | DerivedValue):
        if entry.name in (*builtins.OF_LINE, *builtins.OF_ORDER, *_RESERVED):
            raise ValueError(f"the name {entry.name} is reserved")
        if book.variables[entry.name] is not entry:
            raise ValueError(f"another fact, term or value is named {entry.name}")
    for days, era in book.eras.items():
        if _matters(entry, days, era):
            try:
                _check_meaning(entry, era, book)
            except ValueError as error:
                when = "" if era is book else f" (as the book stands {days_in_words(days)})"
                raise ValueError(f"{error}{when}") from None
    if len(book.eras) > 1 and not isinstance(entry, Declared):
        check_across_eras(entry, book)


def _matters(entry: Any, days: Period, era: Book) -> bool:
    """A variable may ask about what an earlier catalogue lacked, if no rule read it then."""
    if isinstance(entry, NamedRule):
        return bool(entry.period.overlap(days))
    name = entry.name
    if era.variables.get(name) is not entry:
        return False

    def read_then() -> set[str]:
        rules = (rule for rule in era.rules(NamedRule) if rule.period.overlap(days))
        selectors = (name for item in era.items.values() for name in item.selectors)
        return era.behind([*selectors, *(name for rule in rules for name in rule.reads())])

    return not days.stored_end or name in era.remembered(("read",), read_then)


def _check_days(entry: Any, book: Book) -> None:
    for other in book.rules(type(entry)):
        if other is not entry and other.name == entry.name and other.period.overlap(entry.period):
            raise ValueError("another has the same name, and some of the same days")


def _check_former(former: Formerly, book: Book) -> None:
    table, code, traits = former.table, former.code, former.traits
    known: dict[str, Any] = {
        "set": book.sets,
        "product": book.products,
        "item": book.items,
        "fact": book.facts,
        "term": book.terms,
        "value": {value.name: value for value in book.rules(DerivedValue)},
    }
    if code not in known[table]:
        raise ValueError(unknown(table, code, known[table]))
    for name in [traits.set] if table == "product" else getattr(traits, "includes", ()):
        if name not in book.sets:
            raise ValueError(unknown("set", name, book.sets))
    if isinstance(traits, Declared):
        for key in _LASTING_KEYS:
            if getattr(traits, key, None) != getattr(known[table][code], key, None):
                raise ValueError(
                    f"its `{key}` cannot change from a day, as all that is on record is read by"
                    f" it. Change it for all history, or declare another {table}"
                )
    # A rule that looks back at earlier orders compares what the name held then with what it asks.
    names = [f"product.{name}" for name in traits.attributes] if table == "product" else []
    for name in [code] if table == "value" else names:
        if len(_types_of(name, book)) > 1:
            raise ValueError(
                f"{name} cannot change from a day between a number, a date and text. Change it for"
                " all history, or give the new one another name"
            )
    if table == "item" and any(day.day != 1 for day in former.period):
        for rule in book.rules(Overage):
            if rule.item == code:
                raise ValueError(f"{rule.name!r} prices it by the month, so change it on a 1st")
    for days, era in book.eras.items() if table in VARIABLES else ():
        if _matters(traits, days, era):
            _check_meaning(traits, era, book)


def _types_of(name: str, book: Book) -> set[type]:
    found = set()
    for era in book.eras.values():
        with suppress(ValueError):  # It has none then, or has a fault that is named elsewhere.
            if entry := era.variables.get(name):
                check_limits(entry, era)
            found.add(meaning_of(name, era).type)
    return found


def _check_meaning(entry: Any, book: Book, whole: Book) -> None:
    """`book` is one era of the `whole`, in any of which the entry may find its match."""
    check_limits(entry, book)
    if isinstance(entry, Declared):
        return
    for name in sorted(entry.reads()):
        meaning_of(name, book)
    for question in entry.questions():
        _check_conditions(question.conditions, book)
    for operand in entry.numbers():
        expect_type(operand, Decimal, book)
    if isinstance(entry, NamedRule):
        _check_references(entry, book)
    if isinstance(entry, ChargeRule):
        _check_items(entry, book)
    entry.check(_Checker(book))
    if isinstance(entry, NamedRule) and not (
        _can_match(entry, whole) and all(map(whole.products_for, entry.parts()))
    ):
        raise ValueError("it can never match: no product meets its conditions")
    check_sight(entry, book)


def faults_of_book(book: Book) -> list[Problem]:
    """Of a book that is stored, which an earlier version may have accepted."""
    return list(book.remembered(("faults",), lambda: _faults(book)))


def _faults(book: Book) -> list[Problem]:
    found = []
    for entry in book.entries:
        try:
            check_entry(entry, book)
        except ValueError as error:
            found.append(Problem(str(error), reference=entry.name))
    for code in book.products:
        try:
            check_product(code, book)
        except ValueError as error:
            found.append(Problem(str(error), reference=code))
    return found


@dataclass(frozen=True)
class _Checker:
    book: Book

    def item(self, code: str) -> Item:
        if code not in self.book.items:
            raise ValueError(unknown("item", code, self.book.items))
        return self.book.items[code]

    def expect(self, operand: Scalar, kind: type) -> None:
        expect_type(operand, kind, self.book)

    def expect_time(self, name: str) -> None:
        expect_time(name)

    def expect_one_of(self, key: str, operand: Scalar, allowed: Sequence[str]) -> set[Scalar]:
        choices = meaning_of_operand(operand, self.book).choices
        if choices is None or not set(choices) <= set(allowed):
            cause = f"{key} must be {' or '.join(allowed)}, not {as_text(operand)}"
            raise ValueError(cause + _dollar_hint(operand, self.book))
        return set(choices)

    def expect_term(self, name: str) -> None:
        if name not in self.book.terms:
            raise ValueError(unknown("term", name, self.book.terms))


def _check_references(rule: NamedRule, book: Book) -> None:
    for code in rule.items():
        _suitable_item(rule, code, book)
    for other in book.rules(NamedRule):
        is_version = type(other) is type(rule) and not other.period.overlap(rule.period)
        if other is not rule and rule.source and other.source == rule.source and not is_version:
            raise ValueError(f"{other.name!r} has the same code or item")


def _suitable_item(rule: NamedRule, code: str, book: Book) -> Item:
    if not rule.suits(item := _Checker(book).item(code)):
        raise ValueError(f"{code} is priced per {item.per}, which does not suit this rule")
    return item


def expect_type(operand: Scalar, kind: type, book: Book) -> None:
    if meaning_of_operand(operand, book).type is not kind:
        cause = f"{as_text(operand)} is not {TYPE_NAMES[kind.__name__]}"
        raise ValueError(cause + _dollar_hint(operand, book))


def _dollar_hint(operand: Scalar, book: Book) -> str:
    if not isinstance(operand, str) or variable_in(operand):
        return ""
    try:
        meaning_of(operand, book)
    except ValueError:
        return ""
    return f' as it stands: write "${operand}" for the value of the variable'


def _check_conditions(conditions: Conditions, book: Book) -> None:
    for name, check in (test for condition in conditions for test in condition.items()):
        meaning = meaning_of(name, book)
        for operand in check.operands():
            if meaning_of_operand(operand, book).type is not meaning.type:
                kind = TYPE_NAMES[meaning.type.__name__]
                cause = f"{name} is {kind}, and cannot be compared with {operand!s}"
                raise ValueError(cause + _dollar_hint(operand, book))
        for operand in (*(check.one_of or ()), *check.none_of):
            known = meaning.choices
            if known is not None and not variable_in(operand) and operand not in known:
                what = name.removeprefix("old.")
                cause = unknown(what, as_text(operand), map(as_text, known))
                raise ValueError(cause + _dollar_hint(operand, book))
        if check.one_of is not None and _rules_out(check):
            raise ValueError(f"it can never match: no {name} passes all of its tests")
        bounds = {bound: limit for bound, limit in check.bounds if not variable_in(limit)}
        if bounds and meaning.type is str:
            raise ValueError(f"{name} is text, which is not above or below anything")
        low: Any = bounds.get("at_least", bounds.get("above"))
        high: Any = bounds.get("at_most", bounds.get("below"))
        closed = "at_least" in bounds and "at_most" in bounds
        if low is not None and high is not None and (low > high or (low == high and not closed)):
            raise ValueError(f"it can never match: no {name} is from {low} to {high}")


def _rules_out(check: Check) -> bool:
    """Whether every value that it lists fails its other tests."""
    if any(map(variable_in, check.operands())):
        return False
    return not any(check.passes(value, {}) for value in check.one_of or ())


def _can_match(rule: NamedRule, book: Book) -> bool:
    if all(any(one.items() <= asked.items() for one in rule.unless) for asked in rule.when):
        return False  # Its `unless` takes back all that its `when` allows.
    return bool(book.products_for(rule)) or rule.might_apply({"product": None, "set": None})


def _check_items(rule: ChargeRule, book: Book) -> None:
    spelled = set() if "{" in rule.item else {rule.item}
    for product in book.products_for(rule):
        count = count_spellings(rule.item, product, book)
        if count and count > MOST_SPELLINGS:
            raise ValueError(f"its item can be spelled in over {MOST_SPELLINGS:,} ways, the limit")
        # Where a fact or the order names the item, one that does not suit is held.
        if count:
            spelled |= book.items_for(rule, product)
    # A product that came after the rule ended may have no item under it, and would be held.
    if rule.last_day and "{" in rule.item:
        spelled = (spelled & book.items.keys()) or spelled
    for code in sorted(spelled):
        if code in book.products and code not in book.items and isinstance(rule, Rental):
            raise ValueError(
                f"the product {code} has no rental price: give it one,"
                " or declare it rent_free and leave it out of this rule with `unless`"
            )
        item = _suitable_item(rule, code, book)
        for name in set(item.selectors) - set(rule.select):
            meaning_of(name, book)


def check_product(code: str, book: Book) -> None:
    product = book.products[code]
    on_a_count = (m for m in book.rules(Measure) if m.kind is Kind.RENTAL and m.of == "lines")
    is_counted = any(code in book.products_for(measure.lines) for measure in on_a_count)
    if not (product.rent_free or is_counted or book.rental_items(code)):
        raise ValueError("it has no rental: give it a price and a rule, or declare it rent_free")
    for days, era in book.eras.items():
        if era.products[code].rent_free and code in era.items:
            rules = (rule for rule in era.rules_for(Rental, code) if rule.period.overlap(days))
            if any(code in era.items_for(rule, code) for rule in rules):
                raise ValueError("it is declared rent_free, but has a rental")


def stored_selector(text: str, item: Item, book: Book) -> str:
    """A price row's `when`, in the spelling by which rating will look for it."""
    given = {fold(name): value for name, value in read_selector(text).items()}
    if set(given) != {fold(name) for name in item.selectors}:
        if not item.selectors:
            raise ValueError(f"{item.code} has one price for all, so its rows take no `when`")
        example = item.prices[0].selector if item.prices else f"{item.selectors[0]}=..."
        raise ValueError(f"{item.code} is priced by {', '.join(item.selectors)}, as in {example}")
    return write_selector({n: _selector_value(n, given[fold(n)], book) for n in item.selectors})


def _selector_value(name: str, text: str, book: Book) -> str:
    if isinstance(entry := book.variables.get(name), Declared):
        return entry.stored(text)
    chosen = [rule.select[name] for rule in book.rules(ChargeRule) if name in rule.select]
    meaning = meaning_of(name, book) if entry or not chosen else meaning_of_operand(chosen[0], book)
    if meaning.type is Decimal:
        try:
            return as_text(Decimal(text))
        except InvalidOperation:
            raise ValueError(f"{quoted(text)} is not a number") from None
    choices = {fold(as_text(choice)): as_text(choice) for choice in meaning.choices or [text]}
    if fold(text) not in choices:
        raise ValueError(unknown(name, text, choices.values()))
    return choices[fold(text)]
