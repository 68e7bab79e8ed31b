"""Which of a book's facts are worth asking for on an order."""

from collections.abc import Iterator
from typing import Any

from orders.rules.history import has_billing_accounts
from orders.rules.records import FORMALITIES, SIDE_TYPES, OrderType
from pricing.rules.accounts import Request
from pricing.rules.billing_accounts import BILLING_ACCOUNT
from pricing.rules.book import Book, OrderShape
from pricing.rules.conditions import Condition, Conditional, Value
from pricing.rules.measures import Measure
from pricing.rules.mechanisms import (
    ChargeRule,
    MinimumPeriod,
    Notice,
    OneOff,
    Refusal,
    Rental,
    Suspendable,
)
from pricing.rules.usage import Discount, Percentile
from pricing.rules.values import Earlier, variables_in

_OF_ORDERS = (OneOff, Notice, Request, Suspendable)


def facts_asked(book: Book, kind: OrderType, product: str, old_product: str | None) -> set[str]:
    """Those that a rule might read, now or later. `product` is the item, on a charge.

    It errs towards asking: a fact that is left out could cost a charge, and an idle one cannot.
    """
    if kind in FORMALITIES:
        return {BILLING_ACCOUNT.name} if has_billing_accounts(book) else set()
    shape = OrderShape(kind.value, old_product, tuple(book.facts))
    if kind is OrderType.CHARGE:
        rules = [r for r in _order_rules(book, None, shape) if r.might_apply({"item": product})]
        names = {name for rule in rules for name in rule.reads()}
        names |= set(book.items[product].selectors if product else ())
        names |= _counted_by(book, {"type": kind.value, "item": product})
        return book.behind(names) & book.facts.keys()

    product = product or old_product or ""
    if not product:
        return set()
    names = {n for rule in _order_rules(book, product, shape) for n in _reads(book, rule, product)}
    names |= _counted_by(book, book.known_of(product) | {"type": kind.value})
    names = {name for name in names if not name.startswith("old.")}
    if old_product and kind not in SIDE_TYPES:
        names |= {n for rule in book.rules_for(MinimumPeriod, old_product) for n in rule.reads()}
    asked = book.behind(names) & book.facts.keys()
    if kind is OrderType.CEASE:
        return {name for name in asked if book.facts[name].of == "order"}
    if kind is OrderType.MIGRATE:
        asked |= {name for name, fact in book.facts.items() if fact.starts_service}
    if kind not in SIDE_TYPES:
        later = book.behind(_read_later(book, product)) | book.rental_reads(product)
        asked |= {name for name in later & book.facts.keys() if book.facts[name].of == "service"}
        asked |= {BILLING_ACCOUNT.name} if has_billing_accounts(book) else set()
        # A later order may look back at this one.
        for value in book.rules(Earlier):
            if value.might_apply(book.known_of(product) | {"type": kind.value}):
                asked |= book.behind(value.reads()) & book.facts.keys()
    return asked


def unit_of_quantity(book: Book, item: str) -> str:
    """What the quantity of a charge counts: the unit of whichever item it multiplies."""
    shape, codes = OrderShape(OrderType.CHARGE.value, None, tuple(book.facts)), [item]
    for rule in book.rules_for(OneOff, None, shape):
        if rule.might_apply({"item": item}) and "quantity" in book.behind(
            variables_in(*rule.numbers())
        ):
            codes.append(rule.item.replace("{item}", item))
    units = (book.items[code].per for code in codes if code in book.items)
    return next((unit for unit in units if unit != "once"), "once")


def _order_rules(book: Book, product: str | None, shape: OrderShape) -> list[Any]:
    rules = [rule for mechanism in _OF_ORDERS for rule in book.rules_for(mechanism, product, shape)]
    # A refusal is a reason to ask for a fact only if it might object to the fact's absence.
    return [*rules, *book.rules_for(Refusal, product, shape._replace(facts=()))]


def _counted_by(book: Book, known: dict[str, Value]) -> set[str]:
    """What the measures that might count an order ask of it."""
    gauges = (gauge for measure in book.rules(Measure) for gauge in measure.gauges)
    counting = (one for one in gauges if one.of == "orders" and one.orders.might_apply(known))
    return {name for gauge in counting for question in gauge.asks() for name in question.names()}


def _reads(book: Book, rule: Conditional, product: str) -> set[str]:
    names: set[str] = set()
    if isinstance(rule, ChargeRule):
        items = (book.items[code] for code in book.items_for(rule, product) & book.items.keys())
        names = {name for item in items if rule.suits(item) for name in item.selectors}
    for question in rule.questions():
        # A condition that the product rules out asks nothing of its line.
        open_ = (one for one in question.conditions if _might_hold(one, book.known_of(product)))
        names |= question._replace(conditions=tuple(open_)).names()
    return names


def _might_hold(condition: Condition, known: dict[str, Value]) -> bool:
    return Conditional.model_construct(when=(condition,)).might_apply(known)


def _selections(book: Book, rule: Conditional) -> list[Conditional]:
    """The lines that a rule looks at. A discount on usage looks only at that tariff's circuits."""
    if isinstance(rule, Discount) and rule.of_usage:
        return [one.circuits for one in book.rules(Percentile) if one.code == rule.of_usage]
    return rule.parts() or [rule]


def _read_later(book: Book, product: str) -> Iterator[str]:
    """A line keeps its facts for its later orders, and for the rules that look at an account."""
    known = book.known_of(product)
    as_old = {f"old.{name}": value for name, value in known.items()}
    for rule in book.rules(Conditional):
        selections = _selections(book, rule)
        if not isinstance(rule, Rental) and any(part.might_apply(known) for part in selections):
            yield from (n for n in _reads(book, rule, product) if not n.startswith("old."))
        if rule.might_apply(as_old):
            yield from (name for name in rule.reads() if name.startswith("old."))
