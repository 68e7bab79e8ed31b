"""How far a book may go. Beyond these, rating would break or never finish."""

from collections.abc import Iterator
from contextlib import suppress
from decimal import Decimal
from graphlib import CycleError, TopologicalSorter
from typing import Any, NamedTuple

from pydantic import BaseModel

from pricing.rules.book import Book
from pricing.rules.conditions import variable_in
from pricing.rules.values import DerivedValue, Multiply

MOST_DEPTH = 64
MOST_FACTORS = 64
MOST_DIGITS = 20


class _Size(NamedTuple):
    depth: int = 0
    factors: int = 1


def check_limits(entry: Any, book: Book) -> None:
    """Raises ValueError. It does not recurse, so call it before any check that does."""
    for number in _numbers_in(entry):
        if number and abs(number.adjusted()) > MOST_DIGITS:
            raise ValueError(
                f"{number:.3g} is over {MOST_DIGITS} digits from the decimal point, the limit"
            )
    sizes = book.remembered(("sizes",), lambda: _sizes(book))
    for name in [entry.name] if isinstance(entry, DerivedValue) else _values_behind(entry, book):
        if name not in sizes:
            circle = name in book.behind(book.variables[name].reads())  # type: ignore[union-attr]
            raise ValueError(f"{name} is worked out from {'itself' if circle else 'a circle'}")
        if sizes[name].depth > MOST_DEPTH:
            raise ValueError(f"{name} is a chain of over {MOST_DEPTH} values, which is the limit")
        if sizes[name].factors > MOST_FACTORS:
            raise ValueError(f"{name} multiplies over {MOST_FACTORS} numbers, which is the limit")


def _value_named(name: str | None, book: Book) -> str | None:
    entry = book.variables.get((name or "").removeprefix("old.").partition(".")[0])
    return entry.name if isinstance(entry, DerivedValue) else None


def _values_behind(entry: Any, book: Book) -> list[str]:
    names = entry.reads() if hasattr(entry, "reads") else ()
    return sorted(filter(None, {_value_named(name, book) for name in names}))


def _sizes(book: Book) -> dict[str, _Size]:
    """A value that is in a circle, or rests on one, has none."""
    values = {value.name: value for value in book.rules(DerivedValue)}
    parts = {name: _values_behind(value, book) for name, value in values.items()}
    order, sizes = TopologicalSorter(parts), dict[str | None, _Size]()
    with suppress(CycleError):  # It still gives all that a circle does not block.
        order.prepare()
    while ready := order.get_ready():
        for name in ready:
            own = [sizes[part] for part in parts[name]] or [_Size()]
            factors = max(size.factors for size in own)
            if isinstance(value := values[name], Multiply):
                each = (_value_named(variable_in(operand), book) for operand in value.of)
                factors = sum(sizes.get(part, _Size()).factors for part in each)
            sizes[name] = _Size(1 + max(size.depth for size in own), factors)
        order.done(*ready)
    return {name: size for name, size in sizes.items() if name}


def _numbers_in(part: Any) -> Iterator[Decimal]:
    if isinstance(part, Decimal):
        yield part
    elif isinstance(part, BaseModel):
        yield from _numbers_in([getattr(part, name) for name in type(part).model_fields])
    elif isinstance(part, dict | list | tuple):
        for inner in part.values() if isinstance(part, dict) else part:
            yield from _numbers_in(inner)
