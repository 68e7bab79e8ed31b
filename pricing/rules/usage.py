"""The rules by which traffic and sessions are charged, in arrears, and then discounted.

`when` and `unless` here ask about the operator on the month's first day, unless stated.
"""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from pricing.rules.conditions import (
    AT_COUNTED_LINE,
    BookTable,
    Conditional,
    Operand,
    Operands,
    Question,
    Selection,
)
from pricing.rules.here import Checker
from pricing.rules.mechanisms import NamedRule
from wholesale.values.codes import CODE
from wholesale.values.money import round_to
from wholesale.values.problems import unknown

Code = Annotated[str, Field(pattern=f"^{CODE.pattern}$")]
Positive = Annotated[Decimal, Field(gt=0)]
Percent = Annotated[Decimal, Field(ge=0, le=100)]
TrafficClass = Annotated[str, Field(pattern="^[A-Z0-9]{1,8}$")]
Weight = Annotated[Decimal, Field(gt=0, le=10, decimal_places=2)]

DEFAULT_CLASS = "ST"


class Curve(BookTable):
    """A port's price by its kbps: a straight line up to `knee`, and a logarithm above it."""

    step: Annotated[int, Field(gt=0)]
    knee: int
    slope: Positive
    slope_kbps: Positive = Decimal(1024)
    factor: Positive
    offset: int
    # Whether the straight part is held down to the price of the first step above the knee.
    capped: bool = False
    places: Annotated[int, Field(ge=0, le=10)] = 4

    @model_validator(mode="after")
    def _has_a_value_everywhere(self) -> Self:
        if self.offset > self.knee:
            raise ValueError("offset may not be above knee, where the logarithm has no value")
        return self

    def price(self, kbps: int) -> tuple[Decimal, str]:
        """The price at a step, and the formula that gave it."""
        if kbps > self.knee:
            price = self.factor * Decimal(kbps - self.offset).ln()
            return round_to(price, self.places), f"{self.factor} x ln({kbps} - {self.offset})"
        straight = round_to(Fraction(self.slope) * kbps / Fraction(self.slope_kbps), self.places)
        above = self.price((self.knee // self.step + 1) * self.step)
        if self.capped and above[0] < straight:
            return above[0], f"at most {above[1]}"
        return straight, f"{self.slope} x {kbps} / {self.slope_kbps}"


class Era(BookTable):
    """How the percentile is priced, from the month that starts on or after `from`."""

    start: date = Field(alias="from")
    item: str | None = None  # a price for each `unit`
    unit: Literal["Mbps", "kbps"] = "Mbps"
    curve: Curve | None = None
    section: str = ""

    @model_validator(mode="after")
    def _priced_one_way(self) -> Self:
        if (self.item is None) == (self.curve is None):
            raise ValueError("give either an item or a curve")
        return self


class Percentile(NamedRule):
    """One charge a month on the percentile of an operator's summed circuits, or on each one's."""

    code: Code
    circuits: Selection
    for_each: Literal["account", "circuit"] = "account"
    # The Mbps that are paid for already. Only what goes beyond them is charged.
    commit: Operand | None = None
    minutes: Literal[1, 5, 15]
    percentile: Annotated[Decimal, Field(gt=0, le=100)] = Decimal(95)
    weights: dict[TrafficClass, Weight] = {DEFAULT_CLASS: Decimal(1)}
    least_sampled: Percent = Decimal(90)
    ports: Selection | None = None
    ports_on: Literal["first-and-last-day", "percentile-day"] = "first-and-last-day"
    eras: tuple[Era, ...] = Field(alias="era", min_length=1)

    @model_validator(mode="after")
    def _has_ports_for_a_curve(self) -> Self:
        if self.ports is None and any(era.curve for era in self.eras):
            raise ValueError("a curve prices by the port, so say which lines are ports")
        if self.ports and (self.is_by_circuit or self.commit is not None):
            raise ValueError("`ports` share all of an account's traffic, with no `commit`")
        if isinstance(self.commit, Decimal) and self.commit < 0:
            raise ValueError("`commit` must be 0 or more")
        return self

    @property
    def source(self) -> str:
        return f"usage:{self.code}"

    @property
    def is_by_circuit(self) -> bool:
        return self.for_each == "circuit"

    def numbers(self) -> tuple[Operand, ...]:
        return () if self.commit is None else (self.commit,)

    def questions(self) -> Iterator[Question]:
        yield from super().questions()
        sight = AT_COUNTED_LINE if self.is_by_circuit else self.sight
        yield Question("commit", sight, (), self.numbers())

    def items(self) -> list[str]:
        return [era.item for era in self.eras if era.item]

    def parts(self) -> list[Conditional]:
        return [self.circuits, *([self.ports] if self.ports else [])]

    def check(self, checker: Checker) -> None:
        book = checker.book
        for other in book.rules(Percentile):
            shared = book.products_for(self.circuits) & book.products_for(other.circuits)
            if shared and other.minutes != self.minutes:
                raise ValueError(f"{other.name!r} samples {min(shared)} at another interval")

    def era_of(self, month: date) -> Era | None:
        begun = (era for era in self.eras if era.start <= month)
        return max(begun, key=lambda era: era.start, default=None)


class Allowance(NamedRule):
    """A line's minutes in a month beyond those included. `when` asks about the line."""

    sight = AT_COUNTED_LINE

    item: Code
    included: Annotated[Decimal, Field(ge=0)] = Decimal(0)
    cap: Positive | None = None

    @property
    def source(self) -> str:
        return f"usage:{self.item}"

    def items(self) -> list[str]:
        return [self.item]


class Discount(NamedRule):
    """A percentage off a month's usage charge, or off the sum of its rentals on some lines."""

    code: Code
    section: str = ""
    percent: Percent
    times: Operands = ()
    of_usage: Code | None = None
    of_rentals: Selection | None = None
    # Only these circuits' share of the month's traffic earns it,
    share: Selection | None = None
    # and none is earned if any of these carried traffic.
    forfeited_by: Selection | None = None

    @model_validator(mode="after")
    def _is_of_one_thing(self) -> Self:
        if (self.of_usage is None) == (self.of_rentals is None):
            raise ValueError("give either of_usage or of_rentals")
        if self.of_rentals and (self.share or self.forfeited_by):
            raise ValueError("share and forfeited_by go with of_usage")
        return self

    @property
    def source(self) -> str:
        return f"discount:{self.code}"

    def parts(self) -> list[Conditional]:
        return [part for part in (self.of_rentals, self.share, self.forfeited_by) if part]

    def numbers(self) -> tuple[Operand, ...]:
        return self.times

    def questions(self) -> Iterator[Question]:
        yield from super().questions()
        yield Question("times", self.sight, (), self.times)

    def check(self, checker: Checker) -> None:
        tariffs = [tariff.code for tariff in checker.book.rules(Percentile)]
        if self.of_usage and self.of_usage not in tariffs:
            raise ValueError(unknown("usage tariff", self.of_usage, tariffs))
        for tariff in checker.book.rules(Percentile):
            is_then = tariff.code == self.of_usage and tariff.period.overlap(self.period)
            if is_then and tariff.is_by_circuit:
                raise ValueError(
                    f"{tariff.code} charges each circuit: discount it with a [[measure]] of spend"
                )
