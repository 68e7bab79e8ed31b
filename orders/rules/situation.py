"""The variables that a book's rules ask about: one line, on one day, perhaps at one order."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from typing import Any, TypeVar

from orders.rules.history import line_ordered
from orders.rules.records import SIDE_TYPES, Area, Line, OrderType, Spell, Step
from pricing.rules.book import Book, OrderShape
from pricing.rules.conditions import Scalar, Value, as_text, fill, resolve
from pricing.rules.declarations import PRICE_PLAN
from pricing.rules.mechanisms import ChargeRule
from pricing.rules.prices import Item, Unpriced, write_selector
from wholesale.values.terms import Terms

T = TypeVar("T")

# An operator's lines on some products, as far as the bill or the load can see them.
Estate = Callable[[int, frozenset[str]], Sequence[Spell]]


@dataclass(frozen=True, kw_only=True, eq=False)
class Network:
    """All that rules can know beyond the service in hand."""

    book: Book
    terms: Mapping[int, Terms]
    estate: Estate
    areas: Callable[[], Mapping[str, Area]] = dict
    # The operator whose own prices the book has, if any.
    payer: int | None = None
    _known: dict[Hashable, Any] = field(default_factory=dict, init=False, repr=False)

    def remembered(self, key: Hashable, work: Callable[[], T]) -> T:
        if key not in self._known:
            self._known[key] = work()
        return self._known[key]

    def for_payer(self, operator: int) -> "Network":
        """With the operator's own prices.

        One that has a payer keeps it: a charge that looks at a line's other holder must not read,
        and so give away, that holder's prices.
        """
        if self.payer is not None or not self.book.private_prices:
            return self
        return self.remembered(
            ("payer", operator),
            lambda: replace(self, book=self.book.for_operator(operator), payer=operator),
        )


class RuleSituation:
    def __init__(
        self,
        network: Network,
        operator: int,
        day: date,
        line: Line | None = None,
        step: Step | None = None,
        earlier: Sequence[Step] = (),
    ) -> None:
        network = network.for_payer(operator)
        self.network, self.book = network, network.book.on(day)
        self.operator, self.day, self.line = operator, day, line
        self.step, self.order, self.earlier = step, step.order if step else None, earlier
        # The day to which the service's age is counted.
        self.aged_to = day
        # The day on which the operator's lines are counted.
        self.lines_on = day
        self._values: dict[str, Value] = {}
        self._past: list[RuleSituation] | None = None
        self._before: RuleSituation | None = None

    @classmethod
    def of_line(
        cls, network: Network, line: Line, day: date, earlier: Sequence[Step] = ()
    ) -> "RuleSituation":
        return cls(network, line.operator, day, line, None, earlier)

    @classmethod
    def at_step(cls, network: Network, step: Step, earlier: Sequence[Step] = ()) -> "RuleSituation":
        """The line is the one that the order asks for, or for a cease the one that it ends."""
        order, line = step.order, step.after or step.before
        if order and order.type is OrderType.CHARGE:
            line = None
        elif order and order.type in SIDE_TYPES and (order.product or line):
            line = line_ordered(network.book, order, line)
        party = order or line
        assert party is not None
        return cls(network, party.operator, step.day, line, step, earlier)

    def __getitem__(self, name: str) -> Value:
        if name not in self._values:
            self._values[name] = self.book.variable(name).read(self)
        return self._values[name]

    @property
    def type(self) -> str:
        return self.order.type.value if self.order else "go-live" if self.step else ""

    def rules(self, mechanism: Any) -> Iterator[Any]:
        """The rules of one mechanism that might apply here."""
        shape = None
        if self.step:
            if self.step.is_formality:
                return iter(())
            before, facts = self.step.before, self.order.facts if self.order else ()
            shape = OrderShape(
                self.type, before.product if before else None, tuple(n for n, _ in facts)
            )
        return iter(self.book.rules_for(mechanism, self.line.product if self.line else None, shape))

    def number(self, operand: Scalar) -> Decimal | None:
        value = resolve(operand, self)
        return value if isinstance(value, Decimal) else None

    def item_of(self, rule: ChargeRule) -> Item:
        code = fill(rule.item, self)
        if code == self["product"] and self[PRICE_PLAN.name]:
            code = f"{code}-{self[PRICE_PLAN.name]}"
        if code not in self.book.items:
            raise Unpriced(f"the price book has no item {code}")
        item = self.book.items[code]
        if not rule.suits(item):
            raise Unpriced(f"{code} is priced per {item.per}, which does not suit {rule.name}")
        return item

    def selector(self, item: Item, select: Mapping[str, Scalar] | None = None) -> str:
        """Which of the item's rows applies."""
        chosen = {n: resolve((select or {}).get(n, f"${n}"), self) for n in item.selectors}
        if missing := [name for name, value in chosen.items() if value is None]:
            raise Unpriced(f"{item.code} is priced by {missing[0]}, which is not given")
        return write_selector({name: as_text(value) for name, value in chosen.items()})

    @property
    def terms(self) -> Terms:
        return self.network.terms[self.operator]

    def on(self, day: date) -> "RuleSituation":
        """The same operator and line on another day, with no order."""
        return RuleSituation(self.network, self.operator, day, self.line)

    def before(self) -> "RuleSituation | None":
        """The line as the order found it."""
        if self._before is None and self.step and self.step.before:
            self._before = self.of_line(self.network, self.step.before, self.day, self.earlier)
        return self._before

    def past(self) -> Sequence["RuleSituation"]:
        """At each earlier step. They share their own pasts, so nothing is worked out twice."""
        if self._past is None:
            self._past = []
            for position, step in enumerate(self.earlier):
                if step.is_formality:
                    continue
                then = self.at_step(self.network, step, self.earlier[:position])
                then._past = self._past.copy()
                self._past.append(then)
        return self._past

    def other_lines(self, products: frozenset[str]) -> Iterator[tuple["RuleSituation", int]]:
        """The operator's lines in service on the day, each with the number that are like it."""
        for line, period, lines in self.network.estate(self.operator, products):
            if period.includes(self.lines_on):
                other = self.of_line(self.network, line, self.day)
                other.lines_on = self.lines_on
                yield other, lines

    def lines_change(self, products: frozenset[str]) -> Sequence[date]:
        """In order, the days on which one of those lines starts, changes or ends."""

        def days() -> list[date]:
            spells = self.network.estate(self.operator, products)
            return sorted({day for spell in spells for day in spell.period})

        return self.network.remembered((self.operator, products), days)

    def knows_area(self, code: Value) -> bool:
        return code in self.network.areas()

    def shared(self, key: Hashable, work: Callable[[], T]) -> T:
        """For what is the same for all of the operator's lines on the day."""
        return self.network.remembered((self.operator, self.day, self.lines_on, key), work)
