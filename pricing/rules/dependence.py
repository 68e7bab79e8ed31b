"""What a variable, or a whole rule, depends on.

Each variable declares this beside the code that reads it. Where a rental is split, what a change
reopens and what a book may not ask all follow from these records, and are listed nowhere else.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from datetime import date
from enum import StrEnum
from typing import NamedTuple, Protocol

from pricing.rules.conditions import Question, Scalar, Sight, Value
from pricing.rules.here import Catalogue, Here
from pricing.rules.turns import Turn
from wholesale.values.periods import LATEST


class On(StrEnum):
    """Where a change to it leaves a mark of its own, the mark's subject has the same name."""

    FACT = "fact"
    TERM = "term"
    PRICE = "price"
    LINES = "lines"  # the operator's lines on a product
    AREAS = "areas"
    HISTORY = "history"  # the service's earlier orders


class Input(NamedTuple):
    on: On
    name: str = ""
    # Whether a change reaches back, to the days before the one from which it is dated.
    reaches_back: bool = False
    # Whether it may be read for another operator, who had the line before or takes it over.
    of_others: bool = False


@dataclass(frozen=True, kw_only=True)
class Dependence:
    inputs: frozenset[Input] = frozenset()
    turns: frozenset[Turn] = frozenset()
    # What must be in sight, each with the variable that needs it.
    needs: frozenset[tuple[Sight, str]] = frozenset()
    # Every variable that is consulted.
    names: frozenset[str] = frozenset()
    # Why it cannot be worked out at all.
    faults: frozenset[str] = frozenset()

    @classmethod
    def of(cls, *inputs: Input, turns: Iterable[Turn] = ()) -> "Dependence":
        return cls(inputs=frozenset(inputs), turns=frozenset(turns))

    @classmethod
    def all(cls, parts: Iterable["Dependence"]) -> "Dependence":
        parts = list(parts)
        return cls(
            inputs=frozenset().union(*(part.inputs for part in parts)),
            turns=frozenset().union(*(part.turns for part in parts)),
            needs=frozenset().union(*(part.needs for part in parts)),
            names=frozenset().union(*(part.names for part in parts)),
            faults=frozenset().union(*(part.faults for part in parts)),
        )

    def __or__(self, other: "Dependence") -> "Dependence":
        return self.all((self, other))

    def named(self, on: On) -> frozenset[str]:
        return frozenset(one.name for one in self.inputs if one.on is on)

    def next_turn(self, here: Here) -> date:
        """The first day after `here` on which it may differ, unless the line has an order first."""
        return min((turn.after(here) for turn in self.turns), default=LATEST)

    def needing(self, sight: Sight, name: str) -> "Dependence":
        return replace(self, needs=self.needs | {(sight, name)})

    def given(self, sight: Sight) -> "Dependence":
        """Inside a value that brings its own lines or orders into sight."""
        return replace(self, needs=frozenset(n for n in self.needs if n[0] not in sight))

    def reaching_back(self) -> "Dependence":
        return replace(self, inputs=frozenset(i._replace(reaches_back=True) for i in self.inputs))

    def under_any_operator(self) -> "Dependence":
        return replace(self, inputs=frozenset(i._replace(of_others=True) for i in self.inputs))

    def in_the_past(self) -> "Dependence":
        """Read at earlier orders: on their days, which are fixed, and under their operators."""
        past = replace(self.under_any_operator(), turns=frozenset())
        return past.given(Sight.LINE | Sight.ORDER) | Dependence.of(Input(On.HISTORY))

    def of_other_lines(self) -> "Dependence":
        return replace(
            self.given(Sight.LINE),
            inputs=frozenset(one for one in self.inputs if one.on is not On.FACT),
            turns=frozenset(turn.on_other_lines() for turn in self.turns),
        )


NOTHING = Dependence()


class Tracing(Protocol):
    """Follows variables to what they depend on, for lines on some products."""

    @property
    def book(self) -> Catalogue: ...
    @property
    def products(self) -> frozenset[str]: ...

    def variable(self, name: str) -> Dependence: ...
    def questions(self, questions: Iterable[Question]) -> Dependence: ...
    def price(self, item: str, select: dict[str, Scalar] | None = None) -> Dependence: ...
    def on_products(self, products: Iterable[str]) -> "Tracing": ...
    def earlier_one_offs(self) -> Dependence: ...


class Variable(NamedTuple):
    """How to read it, and what that reading depends on."""

    read: Callable[[Here], Value]
    depends: Callable[[Tracing], Dependence] = lambda trace: NOTHING
    needs: Sight = Sight(0)
    holds: type = str
