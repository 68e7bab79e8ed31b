"""What holds for an item, whichever rule or order bills it."""

from datetime import date
from typing import Annotated

from pydantic import BeforeValidator, Field

from pricing.rules.conditions import listed
from pricing.rules.here import Catalogue, Checker
from pricing.rules.kinds import Kind
from pricing.rules.mechanisms import ChargeRule, NamedRule, Rental
from pricing.rules.service_levels import ServiceLevel
from pricing.rules.usage import Code, Percentile


class _OfItems(NamedRule):
    is_billed = False

    price_items: Annotated[tuple[Code, ...], BeforeValidator(listed), Field(min_length=1)]

    def check(self, checker: Checker) -> None:
        if self.when != ({},) or self.unless:
            raise ValueError("it holds for every operator, so it takes no `when` or `unless`")
        for code in self.price_items:
            checker.item(code)

    def covers(self, item: str, day: date) -> bool:
        return item in self.price_items and self.is_in_force(day)


class CreditOnly(_OfItems):
    """Their prices are paid to the operator, and never by it."""

    # Of an order of type charge that no rule takes up.
    kind: Kind = Kind.COMPENSATION

    def check(self, checker: Checker) -> None:
        super().check(checker)
        for code in self.price_items:
            if not (item := checker.item(code)).is_one_off:
                raise ValueError(f"{code} is priced per {item.per}: only a one-off can be a credit")
            for rule in checker.book.rules(NamedRule):
                if code in _recurring_items(rule, checker.book):
                    raise ValueError(f"{rule.name!r} charges {code}, so it cannot be a credit")


def _recurring_items(rule: NamedRule, book: Catalogue) -> set[str]:
    if isinstance(rule, Rental):
        return {code for one in book.products_for(rule) for code in book.charged(rule, one)}
    return set() if isinstance(rule, ChargeRule) else set(rule.items())


class OutsideTax(_OfItems):
    """They are not payment for a supply. No discount or promotion reduces them."""

    def check(self, checker: Checker) -> None:
        super().check(checker)
        for tariff in checker.book.rules(Percentile):
            if shared := set(tariff.items()) & set(self.price_items):
                raise ValueError(f"{min(shared)} is the usage of {tariff.name!r}, which is taxed")


def credit_kind(book: Catalogue, item: str, day: date) -> Kind | None:
    """The kind under which an item is credited, if it can only be a credit."""
    for rule in book.rules(CreditOnly):
        if rule.covers(item, day):
            return rule.kind
    is_compensation = any(rule.item == item for rule in book.rules(ServiceLevel))
    return Kind.COMPENSATION if is_compensation else None


def is_outside_tax(book: Catalogue, item: str, day: date) -> bool:
    return any(rule.covers(item, day) for rule in book.rules(OutsideTax))
