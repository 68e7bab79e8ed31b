"""A whole price book in memory, as rating reads it."""

from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

from pricing.rules.billing_accounts import BILLING_ACCOUNT
from pricing.rules.conditions import Conditional, Value, yes_no
from pricing.rules.days import ALWAYS
from pricing.rules.declarations import (
    CLAWBACK_TERM,
    PAYMENT_DAYS_TERM,
    PRICE_PLAN,
    TAX_TERM,
    Declared,
    Fact,
    TermType,
)
from pricing.rules.dependence import Dependence, On, Variable
from pricing.rules.formerly import VARIABLES, Formerly, ProductTraits
from pricing.rules.mechanisms import ChargeRule, MinimumPeriod, NamedRule, OneOff, Rental
from pricing.rules.prices import Item, Price
from pricing.rules.service_levels import LateOrder, LateRepair
from pricing.rules.templates import spellings
from pricing.rules.tracing import Trace
from pricing.rules.turns import Passing
from pricing.rules.values import DerivedValue, Total
from pricing.rules.variables import variable_named
from wholesale.values.calendars import WorkCalendar
from wholesale.values.periods import DAY, LATEST, Period

_MADE_FROM = ("made from",)

T = TypeVar("T")
R = TypeVar("R", bound=NamedRule)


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
    """Its catalogue and variables are as they were last changed; `on` gives them for any day.

    What it says of a rule, such as the products that it might apply to, is true of all days.
    """

    calendar: WorkCalendar
    sets: Mapping[str, Sequence[str]]
    products: Mapping[str, BookProduct]
    items: Mapping[str, Item]
    entries: Sequence[Any]
    # By operator's id and item's code. They stand over the items' rows, for that operator alone.
    private_prices: Mapping[int, Mapping[str, Sequence[Price]]] = field(default_factory=dict)
    _known: dict[Any, Any] = field(default_factory=dict, init=False, repr=False)

    def remembered(self, key: Hashable, work: Callable[[], T]) -> T:
        """A book never changes, so whatever follows from it alone is worked out once."""
        if key not in self._known:
            self._known[key] = work()
        return self._known[key]

    def for_operator(self, operator: int) -> "Book":
        """The book that one operator is billed by."""

        def work() -> Book:
            own = self.private_prices[operator]
            items = {code: item.under(own.get(code, ())) for code, item in self.items.items()}
            book = replace(self, items=items, private_prices={})
            book._known[_MADE_FROM] = self
            return book

        is_own = operator in self.private_prices
        return self.remembered(("operator", operator), work) if is_own else self

    @cached_property
    def _traced(self) -> "Book":
        """No amount alters what a rule depends on, which is too large to keep for each operator."""
        return self._known.get(_MADE_FROM, self)

    @cached_property
    def eras(self) -> dict[Period, "Book"]:
        """In order, the runs of days on which its catalogue and its variables stood unchanged."""
        if not (formers := self.rules(Formerly)):
            return {ALWAYS: self}
        return {
            days: self.with_traits(
                {(f.table, f.code): f.traits for f in formers if f.is_in_force(days.start)},
                [entry for entry in self.entries if not isinstance(entry, Formerly)],
            )
            for days in ALWAYS.split_at(day for former in formers for day in former.period)
        }

    @cached_property
    def _has_eras(self) -> bool:
        return len(self.eras) > 1

    def on(self, day: date) -> "Book":
        """The book that rules read on that day."""
        if self._has_eras:
            for days, era in self.eras.items():
                if day < days.end:
                    return era
        return self

    def with_traits(self, traits: Mapping[tuple[str, str], Any], entries: Iterable[Any]) -> "Book":
        """With other entries, and other traits for some of its parts, by their tables and codes."""
        sets = {
            code: traits["set", code].includes if ("set", code) in traits else includes
            for code, includes in self.sets.items()
        }

        def product(now: BookProduct) -> BookProduct:
            then: ProductTraits | None = traits.get(("product", now.code))
            if then:
                now = replace(
                    now, own_set=then.set, rent_free=then.rent_free, attributes=then.attributes
                )
            return replace(now, sets=sets_around(now.own_set, sets))

        variables = {code: then for (table, code), then in traits.items() if table in VARIABLES}
        return replace(
            self,
            sets=sets,
            products={code: product(now) for code, now in self.products.items()},
            items={
                code: replace(item, per=then.per) if (then := traits.get(("item", code))) else item
                for code, item in self.items.items()
            },
            entries=[
                variables.get(e.name, e) if isinstance(e, Declared | DerivedValue) else e
                for e in entries
            ],
        )

    def _ever(self, find: Callable[["Book"], Iterable[T]]) -> set[T]:
        return {found for era in self.eras.values() for found in find(era)}

    def versions(self, rule: R) -> list[R]:
        """Of a rule for an account, earliest first: all whose charges are kept under its source."""
        others = (one for one in self.rules(type(rule)) if one.source == rule.source)
        return sorted(
            [rule, *(one for one in others if not one.period.overlap(rule.period))],
            key=lambda one: one.period,
        )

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
        own = (entry.name for entry in self.entries if isinstance(entry, Declared | DerivedValue))
        given = [] if BILLING_ACCOUNT.name in own else [BILLING_ACCOUNT]
        return {fact.name: fact for fact in [*self.rules(Fact), *given]}

    @cached_property
    def terms(self) -> dict[str, TermType]:
        terms = [TAX_TERM, CLAWBACK_TERM, PAYMENT_DAYS_TERM, *self.rules(TermType)]
        return {term.name: term for term in terms}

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
            for era in self.eras.values()
            for code, item in era.items.items()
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
            codes = self._ever(lambda b: (c for c in b.products if rule.might_apply(b.known_of(c))))
            # The rule is kept too, so that its id cannot pass to another object.
            self._known[key] = frozenset(codes), rule
        return self._known[key][0]

    def rules_for(
        self, mechanism: type[T], product: str | None, order: OrderShape | None = None
    ) -> list[T]:
        """The rules worth trying, which spares each order from being tested against them all."""
        if (key := (mechanism, product, order)) not in self._known:
            ways = [era._known_at(product, order) for era in self.eras.values()]
            rules: list[Any] = self.rules(mechanism)
            self._known[key] = [rule for rule in rules if any(map(rule.might_apply, ways))]
        return self._known[key]

    def _known_at(self, product: str | None, order: OrderShape | None) -> dict[str, Value]:
        known = self._known_or_none(product)
        if order:
            before = self._known_or_none(order.old_product)
            known |= {"type": order.type} | {f"old.{n}": value for n, value in before.items()}
            unsaid = (
                f for f in self.facts.values() if f.of == "order" and f.name not in order.facts
            )
            known |= {fact.name: fact.value(None) for fact in unsaid}
        return known

    def _known_or_none(self, product: str | None) -> dict[str, Value]:
        return dict(self.known_of(product)) if product else dict.fromkeys(("product", "set"))

    def items_for(self, rule: ChargeRule, product: str) -> set[str]:
        """The item codes that a rule's template can spell for a product."""
        if (key := ("spellings", rule.item, product)) not in self._known:
            self._known[key] = self._ever(lambda era: spellings(rule.item, product, era))
        return set(self._known[key])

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
                for era in self.eras.values() if isinstance(entry, DerivedValue) else ():
                    entry = era.variables[name]
                    waiting += entry.reads() if isinstance(entry, DerivedValue) else ()
        return found

    def rental_items(self, product: str) -> set[str]:
        if (key := ("items", product)) not in self._known:
            rules = self.rules_for(Rental, product)
            codes = {code for rule in rules for code in self.items_for(rule, product)}
            self._known[key] = (codes & set(self.items)) | set(self.plans_of(product).values())
        return self._known[key]

    def trace(self, products: Iterable[str] | None = None) -> Trace:
        return Trace(self._traced, frozenset(self.products if products is None else products))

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
        codes &= self.items.keys()
        return self._ever(lambda era: (code for code in codes if rule.suits(era.items[code])))

    def rental_dependence(self, product: str) -> Dependence:
        if self._traced is not self:
            return self._traced.rental_dependence(product)

        def work() -> Dependence:
            rules = (self.dependence(rule, [product]) for rule in self.rules_for(Rental, product))
            return Dependence.all([*rules, self.trace([product]).variable(PRICE_PLAN.name)])

        return self.remembered(("rentals", product), work)

    @cached_property
    def order_dependence(self) -> Dependence:
        """Of all that an order can be charged: one-offs, compensation, and a termination."""
        if self._traced is not self:
            return self._traced.order_dependence
        trace = self.trace()
        # An order of type charge can bill any item, under no rule.
        one_offs = self._ever(lambda era: (c for c, item in era.items.items() if item.is_one_off))
        found = [trace.price(code) for code in sorted(one_offs)]
        found += map(self.dependence, [*self.rules(OneOff), *self.rules(LateOrder)])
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
        repairs = map(self.dependence, self.rules(LateRepair))
        return Dependence.all([self.order_dependence, *rentals, *on_account, *repairs])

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
