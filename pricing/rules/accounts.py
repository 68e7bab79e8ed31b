"""The rules that count across an operator's lines to make one charge.

`when` and `unless` here ask about the operator on the month's first day, unless stated.
"""

from collections.abc import Iterator
from datetime import time
from decimal import Decimal
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from pricing.rules.conditions import (
    AT_COUNTED_LINE,
    AT_ORDER,
    BookTable,
    Conditional,
    Operand,
    Question,
    Selection,
)
from pricing.rules.mechanisms import NamedRule
from pricing.rules.prices import Item
from pricing.rules.usage import Code, Percent, Positive

# The fact by which commitments place a home.
AREA = "area"

Count = Annotated[int, Field(gt=0, le=1200)]


class ItemRule(NamedRule):
    """Its charges are of one item, which no other such rule may use."""

    item: Code

    @property
    def source(self) -> str:
        return f"item:{self.item}"

    def items(self) -> list[str]:
        return [self.item]


class LinesRule(ItemRule):
    lines: Selection

    def parts(self) -> list[Conditional]:
        return [self.lines]


class HeadCount(LinesRule):
    """A rental each month for the lines in service on its first day. It is never prorated."""

    def suits(self, item: Item) -> bool:
        return item.months is not None


class SessionCharge(LinesRule):
    """A month's sessions, by their number or by their minutes."""

    per: Literal["session", "minute"]
    # Where the price is for a minute of so many kbps.
    kbps: Positive | None = None


class Request(ItemRule):
    """Orders that share a reference pay once. `when` asks about the order."""

    sight = AT_ORDER

    reference: Operand
    most: Count | None = None
    within_months: Count = 12

    def questions(self) -> Iterator[Question]:
        yield from super().questions()
        yield Question("reference", self.sight, (), (self.reference,))

    def suits(self, item: Item) -> bool:
        return item.months is None


class CapacityStep(BookTable):
    up_to: Positive
    step: Positive


class Overage(LinesRule):
    """Each day's peak of booked capacity, beyond what the lines include, for each zone."""

    circuits: Selection
    zone: Operand = ""
    counted_from: time = time()
    included: Operand
    least_included: Annotated[Decimal, Field(ge=0)] = Decimal(0)
    # The capacities that can be booked, beside 0. With none, any can.
    steps: tuple[CapacityStep, ...] = ()

    def parts(self) -> list[Conditional]:
        return [self.lines, self.circuits]

    def numbers(self) -> tuple[Operand, ...]:
        return (self.included,)

    def questions(self) -> Iterator[Question]:
        yield from super().questions()
        yield Question("zone", AT_COUNTED_LINE, (), (self.zone,))
        yield Question("included", AT_COUNTED_LINE, (), (self.included,))

    def suits(self, item: Item) -> bool:
        return item.months is not None

    def allows(self, mbps: Decimal) -> bool:
        within = next((step for step in self.steps if mbps <= step.up_to), None)
        return not self.steps or bool(within and mbps % within.step == 0)


class FloorStep(BookTable):
    months: Annotated[int, Field(ge=0, le=1200)]
    percent: Percent


class Commitment(LinesRule):
    """An operator commits to a percentage of the homes passed in each area."""

    percent: Operand

    def numbers(self) -> tuple[Operand, ...]:
        return (self.percent,)

    def questions(self) -> Iterator[Question]:
        yield from super().questions()
        yield Question("percent", self.sight, (), (self.percent,))
        yield Question("lines", AT_COUNTED_LINE, (), (f"${AREA}",))


class Floored(Commitment):
    """Homes are counted on the last day of the month before."""

    floors: tuple[FloorStep, ...] = ()
    # While it has a value, the floors are shares of this commitment. Nothing else follows it.
    amended_percent: Operand | None = None

    def _amended(self) -> tuple[Operand, ...]:
        return () if self.amended_percent is None else (self.amended_percent,)

    def numbers(self) -> tuple[Operand, ...]:
        return *super().numbers(), *self._amended()

    def questions(self) -> Iterator[Question]:
        yield from super().questions()
        yield Question("amended_percent", self.sight, (), self._amended())

    def suits(self, item: Item) -> bool:
        return item.months is not None


class AreaFloor(Floored):
    """An area with fewer homes than its floor pays for the shortfall."""

    @property
    def source(self) -> str:
        return f"floor:{self.item}"


class CohortRental(Floored):
    """Each cohort pays on its homes or its floor. Homes beyond all that is committed pay more."""

    excess_item: Code

    def items(self) -> list[str]:
        return [self.item, self.excess_item]


class Renewal(BookTable):
    years: Annotated[int, Field(gt=0, le=100)]
    percent: Percent
    declined: Selection
    notice_months: Annotated[int, Field(ge=0, le=1200)] = 0


class Instalments(Commitment):
    """Each area's committed homes are paid for once, in yearly shares. `when` is asked daily."""

    shares: tuple[Percent, ...]
    # Which price row a rise in the commitment pays.
    raised_select: dict[str, Operand] = {}
    renewal: Renewal | None = None

    @model_validator(mode="after")
    def _adds_up(self) -> Self:
        if sum(self.shares) != 100:
            raise ValueError("the shares must add up to 100")
        return self

    def parts(self) -> list[Conditional]:
        return [self.lines, *([self.renewal.declined] if self.renewal else [])]

    def questions(self) -> Iterator[Question]:
        yield from super().questions()
        yield Question("raised_select", self.sight, (), tuple(self.raised_select.values()))
        if self.renewal:
            declined = self.renewal.declined
            yield Question("renewal.declined", self.sight, declined.when + declined.unless)

    def suits(self, item: Item) -> bool:
        return item.months is None
