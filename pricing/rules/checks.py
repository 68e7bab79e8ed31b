"""Whether a book makes sense as a whole. Each check raises ValueError at its first fault."""

from datetime import date
from decimal import Decimal, InvalidOperation
from typing import Any

from pricing.rules import builtins
from pricing.rules.accounts import Floored, HeadCount, Instalments, Overage, Request
from pricing.rules.book import Book
from pricing.rules.conditions import Check, Conditions, Scalar, as_text, variable_in
from pricing.rules.declarations import Declared
from pricing.rules.limits import check_limits
from pricing.rules.mechanisms import (
    ChargeRule,
    NamedRule,
    Rental,
    TermsRefusal,
)
from pricing.rules.prices import Item, read_selector, write_selector
from pricing.rules.sight import check_sight
from pricing.rules.templates import MOST_SPELLINGS, count_spellings
from pricing.rules.usage import Discount, Percentile
from pricing.rules.values import Between, HasPrice, Worked
from pricing.rules.vocabulary import TYPE_NAMES, expect_time, meaning_of, meaning_of_operand
from wholesale.codes import fold
from wholesale.problems import Problem, quoted, unknown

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


def check_entry(entry: Any, book: Book) -> None:
    if isinstance(entry, Declared | Worked):
        if entry.name in (*builtins.OF_LINE, *builtins.OF_ORDER, *_RESERVED):
            raise ValueError(f"the name {entry.name} is reserved")
        if book.variables[entry.name] is not entry:
            raise ValueError(f"another fact, term or value is named {entry.name}")
    check_limits(entry, book)
    if isinstance(entry, Declared):
        return
    for name in sorted(entry.reads()):
        meaning_of(name, book)
    for question in entry.questions():
        _check_conditions(question.conditions, book)
    for operand in entry.numbers():
        expect_type(operand, Decimal, book)
    for operand in (entry.start, entry.end) if isinstance(entry, Between) else ():
        expect_type(operand, date, book)
        if entry.unit == "minutes" and (variable := variable_in(operand)):
            expect_time(variable)
    if isinstance(entry, HasPrice) and entry.item not in book.items:
        raise ValueError(unknown("item", entry.item, book.items))
    if isinstance(entry, ChargeRule):
        _check_items(entry, book)
    if isinstance(entry, Rental):
        billed = meaning_of_operand(entry.billed, book).choices
        if billed is None or not set(billed) <= {"monthly", "quarterly"}:
            raise ValueError(
                f"billed must be monthly or quarterly, not {as_text(entry.billed)}"
                + _dollar_hint(entry.billed, book)
            )
        if not entry.might_apply({"type": None}):
            raise ValueError("it can never match: a rental asks about a line, which has no type")
        if entry.counted == "month-end" and set(billed) != {"monthly"}:
            raise ValueError("a rental that is counted at month-end is billed monthly")
    if isinstance(entry, NamedRule):
        _check_references(entry, book)
        if not _can_match(entry, book) or not all(map(book.products_for, entry.parts())):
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


def _check_references(rule: NamedRule, book: Book) -> None:
    for code in rule.items():
        if code not in book.items:
            raise ValueError(unknown("item", code, book.items))
    if isinstance(rule, HeadCount | Overage | Floored):
        for item in (book.items[code] for code in rule.items()):
            if item.months is None:
                raise ValueError(f"{item.code} is priced per {item.per}, and not by the month")
    if isinstance(rule, Instalments | Request) and (item := book.items[rule.item]).months:
        raise ValueError(f"{item.code} is priced per {item.per}, which does not suit this rule")
    if isinstance(rule, TermsRefusal) and (odd := sorted(set(rule.terms) - set(book.terms))):
        raise ValueError(unknown("term", odd[0], book.terms))
    tariffs = [tariff.code for tariff in book.rules(Percentile)]
    if isinstance(rule, Discount) and rule.of_usage and rule.of_usage not in tariffs:
        raise ValueError(unknown("usage tariff", rule.of_usage, tariffs))
    for other in book.rules(NamedRule):
        if other is not rule and rule.source and other.source == rule.source:
            raise ValueError(f"{other.name!r} has the same code or item")
    if isinstance(rule, Percentile):
        for other in book.rules(Percentile):
            shared = book.products_for(rule.circuits) & book.products_for(other.circuits)
            if shared and other.minutes != rule.minutes:
                raise ValueError(f"{other.name!r} samples {min(shared)} at another interval")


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
    for code in sorted(spelled):
        if code in book.products and code not in book.items and isinstance(rule, Rental):
            raise ValueError(
                f"the product {code} has no rental in prices.csv: give it one,"
                " or declare it rent_free and leave it out of this rule with `unless`"
            )
        if code not in book.items:
            raise ValueError(unknown("item", code, book.items))
        item = book.items[code]
        if not (item.can_be_rented if isinstance(rule, Rental) else item.months is None):
            raise ValueError(f"{code} is priced per {item.per}, which does not suit this rule")
        for name in set(item.selectors) - set(rule.select):
            meaning_of(name, book)


def check_product(code: str, book: Book) -> None:
    product = book.products[code]
    if not product.rent_free and not book.rental_items(code):
        raise ValueError("it has no rental: give it a price and a rule, or declare it rent_free")
    if product.rent_free and code in book.rental_items(code):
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
