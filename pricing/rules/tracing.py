"""Following a rule's variables, through the book's values, to all that it depends on."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from pricing.rules.builtins import EFFECTIVE
from pricing.rules.conditions import Check, Question, Scalar, variable_in
from pricing.rules.dependence import NOTHING, Dependence, Input, On
from pricing.rules.here import Catalogue
from pricing.rules.mechanisms import OneOff
from pricing.rules.turns import DAILY, Passing, PriceRows
from pricing.rules.variables import variable_named

# Beyond any limit that a new book may reach, and inside Python's own.
_LONGEST_PATH = 80


@dataclass(frozen=True)
class Trace:
    book: Catalogue
    products: frozenset[str]
    path: tuple[str, ...] = ()
    # Whether it is already inside the one-offs of earlier orders, which may ask about their own.
    is_in_one_offs: bool = False

    def on_products(self, products: Iterable[str]) -> "Trace":
        return replace(self, products=frozenset(products))

    def variable(self, name: str) -> Dependence:
        if name in self.path and name in self.book.variables:
            return Dependence(faults=frozenset([f"{name} is worked out from itself"]))
        if len(self.path) > _LONGEST_PATH:
            fault = f"{self.path[0]} goes through too many values"
            return self._anything() | Dependence(faults=frozenset([fault]))
        key = ("depends", name, self.products, self.is_in_one_offs)
        return self.book.remembered(key, lambda: self._follow(name))

    def _anything(self) -> Dependence:
        """For a stored book that goes deeper than can be followed: slow to bill, but right."""
        names = {entry.name for entry in self.book.variables.values()}
        groups = {
            On.FACT: names,
            On.TERM: names,
            On.PRICE: self.book.items,
            On.LINES: self.book.products,
            On.AREAS: [""],
            On.HISTORY: [""],
        }
        inputs = (Input(on, name) for on, group in groups.items() for name in group)
        return Dependence.of(*inputs, turns=[DAILY]).reaching_back().under_any_operator()

    def _follow(self, name: str) -> Dependence:
        """Through every meaning that the name has had."""
        entry, inner = self.book.variables.get(name), replace(self, path=(*self.path, name))
        found = Dependence(names=frozenset([entry.name if entry else name]))
        for days, era in self.book.eras.items():
            variable = variable_named(name, era)
            found |= variable.depends(inner)
            if days.stored_end:
                found |= Dependence.of(turns=[Passing(days.last_day)])
            if variable.needs:
                found = found.needing(variable.needs, name)
        return found

    def questions(self, questions: Iterable[Question]) -> Dependence:
        found = []
        for question in questions:
            for condition in question.conditions:
                found += [self._test(name, check) for name, check in condition.items()]
            found.append(self._operands(question.operands))
        return Dependence.all(found)

    def _operands(self, operands: Iterable[Scalar]) -> Dependence:
        return Dependence.all([self.variable(name) for o in operands if (name := variable_in(o))])

    def _test(self, name: str, check: Check) -> Dependence:
        """The day is new every day, but a comparison with it turns only as it passes a date."""
        sides = [f"${name}", *check.operands()]
        others = [side for side in sides if variable_in(side) != EFFECTIVE]
        if len(others) == len(sides):
            return self._operands(sides)
        return self._operands(others) | Dependence.of(turns=map(Passing, others))

    def price(self, item: str, select: dict[str, Scalar] | None = None) -> Dependence:
        """An item's rows, and the variables that choose among them."""
        if item not in self.book.items:
            return NOTHING
        if (step := f"the price of {item}") in self.path and not select:
            return Dependence(faults=frozenset([f"{step} is chosen by itself"]))
        chosen_by = [(select or {}).get(n, f"${n}") for n in self.book.items[item].selectors]
        inner = self if select else replace(self, path=(*self.path, step))
        return inner._operands(chosen_by) | Dependence.of(
            Input(On.PRICE, item), turns=[PriceRows(item)]
        )

    def earlier_one_offs(self) -> Dependence:
        """Whether each one-off applied to an earlier order, and with which item."""
        if self.is_in_one_offs:
            return NOTHING
        inner = Trace(self.book, frozenset(self.book.products), is_in_one_offs=True)
        asked = (question for rule in self.book.rules(OneOff) for question in rule.questions())
        keys = ("when", "unless", "item", "end_user_pays")
        return inner.questions(q for q in asked if q.key in keys)
