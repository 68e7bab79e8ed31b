"""Variables that a book works out from others, each by one named method."""

from decimal import Decimal
from typing import Annotated, Literal

from pydantic import Field

from pricing.rules.conditions import Conditional, Entry, Operand, Operands, variable_in
from pricing.rules.declarations import Name


def variables_in(*operands: object) -> set[str]:
    return set(filter(None, map(variable_in, operands)))


class Worked(Entry):
    name: Name
    help: str = ""

    def numbers(self) -> tuple[Operand, ...]:
        """Its operands that must be numbers."""
        return ()

    def reads(self) -> set[str]:
        """The variables that it is worked out from."""
        conditions = Conditional.reads(self) if isinstance(self, Conditional) else set[str]()
        return conditions | variables_in(*self.numbers())


class Case(Conditional):
    value: Operand


class Cases(Worked):
    """The value of the first case that applies."""

    method: Literal["cases"]
    cases: tuple[Case, ...] = Field(min_length=1)

    def reads(self) -> set[str]:
        return {name for case in self.cases for name in case.reads() | variables_in(case.value)}


class Excess(Worked):
    """How far a number, less any others, goes beyond an allowance. Never under 0."""

    method: Literal["excess"]
    of: Operand
    less: Operands = ()
    beyond: Operand = Decimal(0)
    round: Literal["up", "nearest"] | None = None

    def numbers(self) -> tuple[Operand, ...]:
        return self.of, self.beyond, *self.less


class Multiply(Worked):
    method: Literal["multiply"]
    of: Operands

    def numbers(self) -> tuple[Operand, ...]:
        return self.of


class Between(Worked):
    """From one date to another; negative if the second is earlier. Minutes need both times."""

    method: Literal["between"]
    start: Operand = Field(alias="from")
    end: Operand = Field(alias="to")
    unit: Literal["days", "workdays", "minutes"] = "days"

    def reads(self) -> set[str]:
        return variables_in(self.start, self.end)


class HasPrice(Worked):
    """Whether an item has a row for the day, under the variables that choose among its rows."""

    method: Literal["has_price"]
    item: str


class Total(Worked, Conditional):
    """A sum over the operator's lines that are in service on the day."""

    method: Literal["total"]
    of: Operand = Decimal(1)
    # Whether a line counts once, or as many times as its quantity.
    per: Literal["unit", "line"] = "unit"

    def numbers(self) -> tuple[Operand, ...]:
        return (self.of,)


class Earlier(Worked, Conditional):
    """Over the service's earlier orders, and its going live, under any operator."""

    method: Literal["earlier"]
    take: Literal["count", "months_since", "highest"]
    of: Operand = Decimal(0)

    def numbers(self) -> tuple[Operand, ...]:
        return (self.of,)


WorkedValue = Annotated[
    Cases | Excess | Multiply | Between | HasPrice | Total | Earlier, Field(discriminator="method")
]
