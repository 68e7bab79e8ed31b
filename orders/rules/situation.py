"""The variables that a book's rules ask about: one line, on one day, perhaps at one order."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, time
from decimal import Decimal
from typing import Any

from dateutil.easter import easter

from orders.rules.history import line_ordered
from orders.rules.records import SIDE_TYPES, Area, Line, OrderType, Spell, Step
from orders.rules.worked import work_out
from pricing.rules.book import Book, OrderShape
from pricing.rules.builtins import WEEKDAYS
from pricing.rules.conditions import Scalar, Value, as_text, fill, resolve, yes_no
from pricing.rules.declarations import PRICE_PLAN, Fact, TermType
from pricing.rules.mechanisms import ChargeRule, OneOff
from pricing.rules.prices import Item, Unpriced, write_selector
from wholesale.terms import Terms

# An operator's lines on some products, as far as the bill or the load can see them.
Estate = Callable[[int, frozenset[str]], Sequence[Spell]]


@dataclass(frozen=True, kw_only=True, eq=False)
class Network:
    """All that rules can know beyond the service in hand."""

    book: Book
    terms: Mapping[int, Terms]
    estate: Estate
    areas: Callable[[], Mapping[str, Area]] = dict


class Situation:
    def __init__(
        self,
        network: Network,
        operator: int,
        day: date,
        line: Line | None = None,
        step: Step | None = None,
        earlier: Sequence[Step] = (),
    ) -> None:
        self.network, self.book = network, network.book
        self.operator, self.day, self.line = operator, day, line
        self.step, self.order, self.earlier = step, step.order if step else None, earlier
        # The day to which the service's age is counted.
        self.aged_to = day
        self._values: dict[str, Value] = {}

    @classmethod
    def of_line(
        cls, network: Network, line: Line, day: date, earlier: Sequence[Step] = ()
    ) -> "Situation":
        return cls(network, line.operator, day, line, None, earlier)

    @classmethod
    def at_step(cls, network: Network, step: Step, earlier: Sequence[Step] = ()) -> "Situation":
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
            self._values[name] = self._work_out(name)
        return self._values[name]

    @property
    def type(self) -> str:
        return self.order.type.value if self.order else "go-live" if self.step else ""

    def rules(self, mechanism: Any) -> Iterator[Any]:
        """The rules of one mechanism that might apply here."""
        shape = None
        if self.step:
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
        return self.book.items[code]

    def selector(self, item: Item, select: Mapping[str, Scalar] | None = None) -> str:
        """Which of the item's rows applies."""
        chosen = {n: resolve((select or {}).get(n, f"${n}"), self) for n in item.selectors}
        if missing := [name for name, value in chosen.items() if value is None]:
            raise Unpriced(f"{item.code} is priced by {missing[0]}, which is not given")
        return write_selector({name: as_text(value) for name, value in chosen.items()})

    def _work_out(self, name: str) -> Value:
        head, _, part = name.partition(".")
        if head == "old":
            before = self.step.before if self.step else None
            return (
                self.of_line(self.network, before, self.day, self.earlier)[part] if before else None
            )
        if head in ("product", "set"):
            return self.book.known_of(self.line.product).get(name) if self.line else None
        if part == "known":
            return yes_no(self[head] in self.network.areas())
        if part == "since":
            return self.network.terms[self.operator].since(self.book.variables[head].name, self.day)
        if part:
            return self._time(head) if part == "time" else self._part_of_date(self[head], part)
        entry = self.book.variables.get(name)
        return self._builtin(name) if entry is None else self._own(entry)

    def _builtin(self, name: str) -> Value:
        order, line = self.order, self.line
        match name:
            case "type":
                return self.type or None
            case "effective":
                return self.day
            case "quantity" if order and order.type in SIDE_TYPES and order.quantity:
                return order.quantity
            case "quantity":
                return Decimal(line.quantity if line else 1)
            case "open":
                return yes_no(order and not order.completed)
            case "ordered" if order:
                return order.ordered or order.completed
            case "completed" | "appointment" if order:
                return getattr(order, name)
            case "item" if order and order.type is OrderType.CHARGE:
                return order.product
            case "charged_before":
                return frozenset(self._items_charged_before())
            case "rental" | "priced" | "first_priced" if line and line.product in self.book.items:
                return self._of_own_item(name, self.book.items[line.product])
        return None

    def _of_own_item(self, name: str, item: Item) -> Value:
        if name == "first_priced":
            return min((row.period.start for row in item.prices), default=None)
        if name == "priced":
            selectors = {situation.selector(item) for situation in self._under_its_terms()}
            return yes_no(any(row.selector in selectors for row in item.prices))
        # By the year, since twelve times a monthly price is exact and a twelfth of a yearly is not.
        return item.price_on(self.day, self.selector(item))[1] * (12 // (item.months or 12))

    def _under_its_terms(self) -> Iterator["Situation"]:
        """A go-live line may be older than the terms on record, so later ones count for it too."""
        yield self
        if self.line and self.type == "go-live":
            for day in self.network.terms[self.operator].change_days():
                if day > self.day:
                    yield self.of_line(self.network, self.line, day)

    def _items_charged_before(self) -> Iterator[str]:
        for position, step in enumerate(self.earlier):
            if step.order and step.order.type is OrderType.CHARGE:
                yield step.order.product
            then = Situation.at_step(self.network, step, self.earlier[:position])
            for rule in then.rules(OneOff) if step.order else ():
                try:
                    if rule.applies(then):
                        yield fill(rule.item, then)
                except Unpriced:
                    continue  # That order is held; it has not been charged.

    def _time(self, name: str) -> time | None:
        return getattr(self.order, f"{name}_time", None)

    def _part_of_date(self, day: Value, part: str) -> Value:
        if not isinstance(day, date):
            return None
        match part:
            case "weekday":
                return WEEKDAYS[day.weekday()]
            case "workday":
                return yes_no(self.book.calendar.is_workday(day))
            case "days_from_easter":
                return Decimal((day - easter(day.year)).days)
        return Decimal(getattr(day, part))

    def _own(self, entry: object) -> Value:
        match entry:
            case Fact():
                facts = dict(self.line.facts if self.line else ())
                if self.order and (entry.of == "order" or not self.line):
                    facts.update(self.order.facts)
                return entry.value(facts.get(entry.name))
            case TermType():
                return entry.value(self.network.terms[self.operator].on(entry.name, self.day))
        return work_out(entry, self)
