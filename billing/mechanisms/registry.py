"""Every mechanism, and what they offer between them."""

from collections.abc import Callable
from typing import Any

from billing.mechanisms.account import one_for_each_source
from billing.mechanisms.mechanism import Mechanism, Source
from billing.mechanisms.packages import modules_named
from billing.mechanisms.sheet import Worksheet
from pricing.rules.book import Book
from pricing.rules.mechanisms import NamedRule
from wholesale.values.problems import Refused

MECHANISMS: list[Mechanism] = []
SOURCES: list[Source] = []
# By a working's `how`.
SHEETS: dict[str, Callable[[Any, str], Worksheet]] = {}


def find_mechanisms() -> None:
    found = (module.MECHANISM for module in modules_named("mechanism"))
    # A discount, and its hold, are listed after the charge that it is off.
    MECHANISMS[:] = sorted(found, key=lambda mechanism: mechanism.takes_off is not None)
    SOURCES[:] = (_merged(source) for mechanism in MECHANISMS for source in mechanism.sources)
    SHEETS.clear()
    SHEETS.update((kind.how, sheet) for one in MECHANISMS for kind, sheet in one.sheets.items())


def _merged(source: Source) -> Source:
    return lambda account: one_for_each_source(source(account))


def refuse_unbilled(book: Book) -> None:
    """A table whose package is missing would otherwise load, and charge nothing."""
    billed = {schema for mechanism in MECHANISMS for schema in mechanism.schemas}
    for rule in book.rules(NamedRule):
        if rule.is_billed and type(rule) not in billed:
            raise Refused(f"No package in billing.mechanisms bills the rule {rule.name!r}.")


find_mechanisms()
