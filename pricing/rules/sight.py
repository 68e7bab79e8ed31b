"""Refusing a rule that asks about something which its kind of rule never has in front of it."""

from typing import Any

from pricing.rules.book import Book
from pricing.rules.conditions import AT_ACCOUNT, Question, Sight
from pricing.rules.mechanisms import ChargeRule, NamedRule

_WHAT = {
    Sight.ORDER: "an order",
    Sight.HISTORY: "a service's earlier orders",
    Sight.LINE: "one line",
    Sight.OTHER_LINES: "the operator's other lines",
}


def check_sight(entry: Any, book: Book) -> None:
    """Raises ValueError, naming the variable."""
    products = book.products_for(entry) if isinstance(entry, ChargeRule) else book.products
    trace = book.trace(products)
    for question in [*entry.questions(), *_choosing_prices(entry, book)]:
        for name in sorted(question.names()):
            found = trace.variable(name)
            if found.faults:
                raise ValueError(min(found.faults))
            unseen = [
                (needer, sight) for sight, needer in found.needs if sight not in question.sight
            ]
            if unseen:
                needer, sight = min(unseen, key=lambda pair: (pair[0], pair[1].value))
                through = "" if needer == name else f" (through {name})"
                raise ValueError(
                    f"{question.key}: {needer}{through} is about {_WHAT[sight]}, which this"
                    " kind of rule cannot see here"
                )


def check_across_eras(entry: Any, book: Book) -> None:
    """A bill follows all the meanings that a name has had at once, so they must not go round."""
    if faults := book.trace().questions(entry.questions()).faults:
        raise ValueError(f"{min(faults)}, taking its versions together")


def _choosing_prices(entry: Any, book: Book) -> list[Question]:
    """The variables in the `when` of the price rows that it charges."""
    if isinstance(entry, ChargeRule):
        codes = {c for product in book.products_for(entry) for c in book.charged(entry, product)}
        sight, given = entry.sight, set(entry.select)
    elif isinstance(entry, NamedRule):
        codes, sight, given = set(entry.items()), AT_ACCOUNT, set()
    else:
        return []
    return [
        Question(f"the price of {code}", sight, (), (f"${name}",))
        for code in sorted(codes & book.items.keys())
        for name in book.items[code].selectors
        if name not in given
    ]
