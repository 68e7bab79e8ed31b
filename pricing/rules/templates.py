"""The items that a rule's template, such as `conn-{product}`, can spell."""

import re
from collections.abc import Collection
from itertools import product as combinations
from math import prod

from pricing.rules.conditions import Value, fill, placeholders, variable_in
from pricing.rules.declarations import Declared
from pricing.rules.here import Catalogue
from pricing.rules.values import Cases

MOST_SPELLINGS = 10_000


def _choices(name: str, known: dict[str, Value], book: Catalogue) -> Collection[Value] | None:
    """None where it can hold anything."""
    entry = book.variables.get(name)
    if name in known:
        return [known[name]]
    if isinstance(entry, Declared) and entry.choices and entry.type != "text":
        return entry.choices
    if isinstance(entry, Cases) and not any(variable_in(case.value) for case in entry.cases):
        return {case.value for case in entry.cases}
    return None


def count_spellings(template: str, product: str, book: Catalogue) -> int | None:
    """None where there is no end to them, as when an order names the item."""
    choices = [_choices(n, book.known_of(product), book) for n in set(placeholders(template))]
    return None if None in choices else prod(len(one or ()) for one in choices)


def spellings(template: str, product: str, book: Catalogue) -> set[str]:
    """Every one, or else, where they cannot be listed, the items that fit the template."""
    count, known = count_spellings(template, product, book), book.known_of(product)
    names = sorted(set(placeholders(template)))
    if count is None or count > MOST_SPELLINGS:
        blanked = fill(template, {name: known.get(name, "\0") for name in names})
        pattern = re.compile(".*".join(map(re.escape, re.split("\0+", blanked))))
        return set(filter(pattern.fullmatch, book.items))
    options = [_choices(name, known, book) or () for name in names]
    return {fill(template, dict(zip(names, one, strict=True))) for one in combinations(*options)}
