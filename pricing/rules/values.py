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

    def reads(self) -> set[str]:
        """The variables that it is worked out from."""
        raise NotImplementedError


class Case(Conditional):
    value: Operand


class Cases(Worked):
    """The value of the first case that applies."""

    method: Literal["cases"]
    cases: tuple[Case, ...]

    def reads(self) -> set[str]:
        return {name for case in self.cases for name in case.reads() | variables_in(case.value)}


class Excess(Worked):
    """How far a number, less any others, goes beyond an allowance. Never under 0."""

    method: Literal["excess"]
    of: Operand
    less: Operands = ()
    beyond: Operand = Decimal(0)
    round: Literal["up", "nearest"] | None = None

    def reads(self) -> set[str]:
        return variables_in(self.of, self.beyond, *self.less)


class Between(Worked):
    """From one date to another; negative if the second is earlier."""

    method: Literal["between"]
    start: Operand = Field(alias="from")
    end: Operand = Field(alias="to")
    unit: Literal["days", "workdays"] = "days"

    def reads(self) -> set[str]:
        return variables_in(self.start, self.end)


class Total(Worked, Conditional):
    """A sum over the operator's lines in service on the day, each times its quantity."""

    method: Literal["total"]
    of: Operand = Decimal(1)

    def reads(self) -> set[str]:
        return Conditional.reads(self) | variables_in(self.of)


WorkedValue = Annotated[Cases | Excess | Between | Total, Field(discriminator="method")]
