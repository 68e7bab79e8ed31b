"""A whole price book in memory, as rating reads it."""

from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

from pricing.rules.conditions import Conditional, Value, yes_no
from pricing.rules.declarations import CLAWBACK_TERM, PRICE_PLAN, TAX_TERM, Declared, Fact, TermType
from pricing.rules.dependence import Dependence, On, Variable
from pricing.rules.mechanisms import ChargeRule, MinimumPeriod, NamedRule, OneOff, Rental
from pricing.rules.prices import Item
from pricing.rules.templates import spellings
from pricing.rules.tracing import Trace
from pricing.rules.turns import Passing
from pricing.rules.values import DerivedValue, Total
from pricing.rules.variables import variable_named
from wholesale.values.calendars import WorkCalendar
from wholesale.values.periods import DAY, LATEST

T = TypeVar("T")


@dataclass(frozen=True, kw_only=True)
class BookProduct:
    code: str
    name: str
    own_set: str
    sets: frozenset[str]  # its own, and every set that gathers it
    rent_free: bool = False
    attributes: Mapping[str, str] = field(default_factory=dict)

    def attribute(self, name: str) -> Value:
        if name == "rent_free":
            return yes_no(self.rent_free)
        return self.own_set if name == "set" else read_attribute(self.attributes.get(name))


class OrderShape(NamedTuple):
    """As much of an order as rules out most rules."""

    type: str
    old_product: str | None
    facts: tuple[str, ...]  # the names of those that it gives


def read_attribute(text: str | None) -> Value:
    """A number, a date or text, by how it is written."""
    if not text:
        return None
    if text.isascii() and text.replace(".", "", 1).isdigit():
        return Decimal(text)
    try:
        return date.fromisoformat(text)
    except ValueError:
        return text


def sets_around(code: str, includes: Mapping[str, Sequence[str]]) -> frozenset[str]:
    """A set, and those that gather it, however indirectly."""
    found = {code}
    while wider := {name for name, parts in includes.items() if found & set(parts)} - found:
        found |= wider
    return frozenset(found)


def variable_name(name: str) -> str:
    """The term `iru-rate` and the selector `iru_rate` are one variable."""
    return name.replace("-", "_")


@dataclass(frozen=True, kw_only=True, eq=False)
class Book:
    calendar: WorkCalendar
    sets: Mapping[str, Sequence[str]]
    products: Mapping[str, BookProduct]
    items: Mapping[str, Item]
    entries: Sequence[Any]
    _known: dict[Any, Any] = field(default_factory=dict, init=False, repr=False)

    def remembered(self, key: Hashable, work: Callable[[], T]) -> T:
        """A book never changes, so whatever follows from it alone is worked out once."""
        if key not in self._known:
            self._known[key] = work()
        return self._known[key]

    def variable(self, name: str) -> Variable:
        if name not in self._known:
            self._known[name] = variable_named(name, self)
        return self._known[name]

    def rules(self, mechanism: type[T]) -> list[T]:
        if mechanism not in self._known:
            self._known[mechanism] = [e for e in self.entries if isinstance(e, mechanism)]
        return self._known[mechanism]

    @cached_property
    def facts(self) -> dict[str, Fact]:
        return {fact.name: fact for fact in self.rules(Fact)}

    @cached_property
    def terms(self) -> dict[str, TermType]:
        return {term.name: term for term in [TAX_TERM, CLAWBACK_TERM, *self.rules(TermType)]}

    @cached_property
    def variables(self) -> dict[str, Declared | DerivedValue]:
        """The book's own variables, under both spellings of their names."""
        own: list[Declared | DerivedValue] = [
            *self.terms.values(),
            *self.facts.values(),
            PRICE_PLAN,
            *self.rules(DerivedValue),
        ]
        return {name: entry for entry in own for name in (entry.name, variable_name(entry.name))}

    @cached_property
    def attribute_names(self) -> set[str]:
        named = {name for product in self.products.values() for name in product.attributes}
        return named | {"rent_free", "set"}

    def select(self, sets: Collection[str], codes: Collection[str]) -> set[str]:
        """The products in those sets or with those codes; all of them, if neither is given."""
        return {
            code
            for code, product in self.products.items()
            if code in codes or not product.sets.isdisjoint(sets) or not (sets or codes)
        }

    def plans_of(self, product: str) -> dict[str, str]:
        """The items at which a product can rent in place of its own, by the plan's name."""
        return {
            code.removeprefix(f"{product}-"): code
            for code, item in self.items.items()
            if code.startswith(f"{product}-") and item.can_be_rented and code not in self.products
        }

    def known_of(self, code: str) -> dict[str, Value]:
        """The variables that the product alone decides."""
        if (key := ("product", code)) not in self._known:
            product = self.products[code]
            attributes = {
                f"product.{name}": product.attribute(name) for name in self.attribute_names
            }
            self._known[key] = {"product": code, "set": product.sets, **attributes}
        return self._known[key]

    def products_for(self, rule: Conditional) -> frozenset[str]:
        """The products to which a rule might apply."""
        if (key := ("products", id(rule))) not in self._known:
            codes = (code for code in self.products if rule.might_apply(self.known_of(code)))
            # The rule is kept too, so that its id cannot pass to another object.
            self._known[key] = frozenset(codes), rule
        return self._known[key][0]

    def rules_for(
        self, mechanism: type[T], product: str | None, order: OrderShape | None = None
    ) -> list[T]:
        """The rules worth trying, which spares each order from being tested against them all."""
        if (key := (mechanism, product, order)) not in self._known:
            known = self._known_or_none(product)
            if order:
                before = self._known_or_none(order.old_product)
                known |= {"type": order.type} | {f"old.{n}": value for n, value in before.items()}
                unsaid = (
                    f for f in self.facts.values() if f.of == "order" and f.name not in order.facts
                )
                known |= {fact.name: fact.value(None) for fact in unsaid}
            rules: list[Any] = self.rules(mechanism)
            self._known[key] = [rule for rule in rules if rule.might_apply(known)]
        return self._known[key]

    def _known_or_none(self, product: str | None) -> dict[str, Value]:
        return dict(self.known_of(product)) if product else dict.fromkeys(("product", "set"))

    def items_for(self, rule: ChargeRule, product: str) -> set[str]:
        """The item codes that a rule's template can spell for a product."""
        key = ("spellings", rule.item, product)
        return set(self.remembered(key, lambda: spellings(rule.item, product, self)))

    def stand_in(self, item: str, other: str) -> bool:
        """Whether a line that is charged one of the items may be charged the other in its place."""
        return item == other or any({item, other} <= group for group in self._alternatives)

    @cached_property
    def _alternatives(self) -> list[set[str]]:
        plans = (item for code in self.products for item in self.plans_of(code).values())
        groups = [{*self.products, *plans}]
        for rule in self.rules(ChargeRule):
            # Where the order names the item, another item is another charge.
            if rule.item != "{item}":
                products = self.products_for(rule)
                groups.append({code for one in products for code in self.items_for(rule, one)})
        return groups

    def behind(self, names: Iterable[str]) -> set[str]:
        """Those variables, and all that they are worked out from."""
        found: set[str] = set()
        waiting = list(names)
        while waiting:
            name = waiting.pop().removeprefix("old.").removesuffix(".since")
            entry: Any = self.variables.get(name)
            if (name := entry.name if entry else name) not in found:
                found.add(name)
                waiting += entry.reads() if isinstance(entry, DerivedValue) else ()
        return found

    def rental_items(self, product: str) -> set[str]:
        if (key := ("items", product)) not in self._known:
            rules = self.rules_for(Rental, product)
            codes = {code for rule in rules for code in self.items_for(rule, product)}
            self._known[key] = (codes & set(self.items)) | set(self.plans_of(product).values())
        return self._known[key]

    def trace(self, products: Iterable[str] | None = None) -> Trace:
        return Trace(self, frozenset(self.products if products is None else products))

    def dependence(self, rule: NamedRule, products: Collection[str] | None = None) -> Dependence:
        """Of a rule and the prices that it charges, for lines on some products or on any."""
        trace = self.trace(products)
        found = [trace.questions(rule.questions()), *map(trace.price, rule.items())]
        if isinstance(rule, ChargeRule):
            codes = {code for product in trace.products for code in self.charged(rule, product)}
            found += (trace.price(code, rule.select) for code in sorted(codes))
        return Dependence.all(found)

    def charged(self, rule: ChargeRule, product: str) -> set[str]:
        """The items that a rule can charge a product's line, under any price plan."""
        codes = self.items_for(rule, product)
        if product in codes:
            return codes | set(self.plans_of(product).values())
        # A fact or an order could name any item, but only some will be charged.
        return {code for code in codes & self.items.keys() if rule.suits(self.items[code])}

    def rental_dependence(self, product: str) -> Dependence:
        def work() -> Dependence:
            rules = (self.dependence(rule, [product]) for rule in self.rules_for(Rental, product))
            return Dependence.all([*rules, self.trace([product]).variable(PRICE_PLAN.name)])

        return self.remembered(("rentals", product), work)

    @cached_property
    def order_dependence(self) -> Dependence:
        """Of all that an order can be charged: one-offs, and a termination."""
        trace = self.trace()
        # An order of type charge can bill any item, under no rule.
        found = [trace.price(code) for code, item in self.items.items() if item.is_one_off]
        found += map(self.dependence, self.rules(OneOff))
        for rule in self.rules(MinimumPeriod):
            # It reads earlier orders, and a transfer that another operator places.
            found.append(self.dependence(rule).under_any_operator())
            found += map(self.rental_dependence, self.products_for(rule))
            if rule.difference_owed_by:
                found += (self.rental_dependence(c).under_any_operator() for c in self.products)
        return Dependence.all(found)

    @cached_property
    def charge_dependence(self) -> Dependence:
        """Of every charge that the book can make."""
        on_account = (self.dependence(rule) for rule in self.rules(NamedRule) if rule.source)
        rentals = map(self.rental_dependence, self.products)
        return Dependence.all([self.order_dependence, *rentals, *on_account])

    def rental_reads(self, product: str) -> set[str]:
        """Every variable on which a product's rentals depend."""
        return self.behind(self.rental_dependence(product).names)

    def rental_dates(self, product: str) -> set[date]:
        """The days on which a test against a fixed date, in a product's rentals, could turn."""
        turns = self.rental_dependence(product).turns
        fixed = (turn.operand for turn in turns if isinstance(turn, Passing))
        dates = [day for day in fixed if isinstance(day, date) and day < LATEST]
        return {*dates, *(day + DAY for day in dates)}

    def rental_totals(self, product: str) -> list[Total]:
        """The sums over an operator's other lines on which a product's rentals depend."""
        names = self.rental_dependence(product).names
        return [total for total in self.rules(Total) if total.name in names]

    def rents_by_age(self, product: str) -> bool:
        """Whether a product's rentals depend on the service's history."""
        return self.remembered(
            ("by age", product), lambda: bool(self.rental_dependence(product).named(On.HISTORY))
        )

    @cached_property
    def linked_products(self) -> frozenset[str]:
        """Those whose rental can change with no change to the line itself."""
        return frozenset(
            code
            for code in self.products
            if self.rents_by_age(code) or self.rental_dependence(code).named(On.LINES)
        )
