"""Variables that a book works out from others. Each method says how, and what that depends on."""

import math
from collections.abc import Iterator
from datetime import date, datetime, time
from decimal import Decimal
from typing import Annotated, ClassVar, Literal

from pydantic import Field

from pricing.rules.conditions import (
    AT_COUNTED_LINE,
    AT_ORDER,
    BookTable,
    Conditional,
    Operand,
    Operands,
    Question,
    Sight,
    Value,
    resolve,
    variable_in,
    yes_no,
)
from pricing.rules.declarations import Name
from pricing.rules.dependence import Dependence, Input, On, Tracing
from pricing.rules.here import Checker, Here
from pricing.rules.prices import Unpriced
from pricing.rules.turns import Anniversaries, LinesChange
from wholesale.values.money import round_to
from wholesale.values.periods import months_between


def variables_in(*operands: object) -> set[str]:
    return set(filter(None, map(variable_in, operands)))


class DerivedValue(BookTable):
    # A value sees whatever the rule that uses it does, so it is judged there.
    sight: ClassVar[Sight] = AT_ORDER

    name: Name
    help: str = ""

    def numbers(self) -> tuple[Operand, ...]:
        """Its operands that must be numbers."""
        return ()

    def questions(self) -> Iterator[Question]:
        if isinstance(self, Conditional):
            yield from Conditional.questions(self)
        yield Question("of", self.sight, (), self.numbers())

    def reads(self) -> set[str]:
        """The variables that it is worked out from."""
        return {name for question in self.questions() for name in question.names()}

    def check(self, checker: Checker) -> None:
        """Raises ValueError for whatever is wrong with it, beyond its variables."""

    def work_out(self, here: Here) -> Value:
        raise NotImplementedError

    def depends(self, trace: Tracing) -> Dependence:
        """Enough for a method that reads nothing but its own variables."""
        return trace.questions(self.questions())


class Case(Conditional):
    value: Operand


class Cases(DerivedValue):
    """The value of the first case that applies."""

    method: Literal["cases"]
    cases: tuple[Case, ...] = Field(min_length=1)

    def questions(self) -> Iterator[Question]:
        for case in self.cases:
            yield Question("cases", self.sight, case.when + case.unless, (case.value,))

    def work_out(self, here: Here) -> Value:
        for case in self.cases:
            if case.applies(here):
                return resolve(case.value, here)
        return None


class Excess(DerivedValue):
    """How far a number, less any others, goes beyond an allowance. Never under 0."""

    method: Literal["excess"]
    of: Operand
    less: Operands = ()
    beyond: Operand = Decimal(0)
    round: Literal["up", "nearest"] | None = None

    def numbers(self) -> tuple[Operand, ...]:
        return self.of, self.beyond, *self.less

    def work_out(self, here: Here) -> Decimal | None:
        amount, allowance = here.number(self.of), here.number(self.beyond)
        if amount is None or allowance is None:
            return None
        amount -= sum(here.number(operand) or 0 for operand in self.less)
        if self.round:
            amount = Decimal(math.ceil(amount)) if self.round == "up" else round_to(amount, 0)
        return max(amount - allowance, Decimal(0))


class Multiply(DerivedValue):
    method: Literal["multiply"]
    of: Operands

    def numbers(self) -> tuple[Operand, ...]:
        return self.of

    def work_out(self, here: Here) -> Decimal | None:
        factors = [here.number(operand) for operand in self.of]
        return None if None in factors else Decimal(math.prod(factors))


class Between(DerivedValue):
    """From one date to another; negative if the second is earlier. Minutes need both times."""

    method: Literal["between"]
    start: Operand = Field(alias="from")
    end: Operand = Field(alias="to")
    unit: Literal["days", "workdays", "minutes"] = "days"

    def questions(self) -> Iterator[Question]:
        yield Question("from", self.sight, (), (self.start,))
        yield Question("to", self.sight, (), (self.end,))

    def check(self, checker: Checker) -> None:
        for operand in self.start, self.end:
            checker.expect(operand, date)
            if self.unit == "minutes" and (name := variable_in(operand)):
                checker.expect_time(name)

    def work_out(self, here: Here) -> Decimal | None:
        start, end = resolve(self.start, here), resolve(self.end, here)
        if not (isinstance(start, date) and isinstance(end, date)):
            return None
        if self.unit == "minutes":
            first, last = _moment(start, self.start, here), _moment(end, self.end, here)
            return Decimal(int((last - first).total_seconds())) / 60 if first and last else None
        if self.unit == "workdays":
            return Decimal(here.book.calendar.workdays_after(start, end))
        return Decimal((end - start).days)


def _moment(day: date, operand: Operand, here: Here) -> datetime | None:
    clock = here[f"{name}.time"] if (name := variable_in(operand)) else time()
    return datetime.combine(day, clock) if isinstance(clock, time) else None


class HasPrice(DerivedValue):
    """Whether an item has a row for the day, under the variables that choose among its rows."""

    method: Literal["has_price"]
    item: str

    def check(self, checker: Checker) -> None:
        checker.item(self.item)

    def work_out(self, here: Here) -> str:
        item = here.book.items[self.item]
        try:
            return yes_no(item.row_on(here.day, here.selector(item)))
        except Unpriced:
            return "no"

    def depends(self, trace: Tracing) -> Dependence:
        return trace.price(self.item)


class Total(DerivedValue, Conditional):
    """A sum over the operator's lines that are in service on the day."""

    sight = AT_COUNTED_LINE

    method: Literal["total"]
    of: Operand = Decimal(1)
    # Whether a line counts once, or as many times as its quantity.
    per: Literal["unit", "line"] = "unit"

    def numbers(self) -> tuple[Operand, ...]:
        return (self.of,)

    def work_out(self, here: Here) -> Decimal:
        return here.shared(self.name, lambda: self._add_up(here))

    def _add_up(self, here: Here) -> Decimal:
        total = Decimal(0)
        for other, lines in here.other_lines(here.book.products_for(self)):
            if self.applies(other):
                units = other.line.quantity if self.per == "unit" else 1
                total += (other.number(self.of) or 0) * lines * units
        return total

    def depends(self, trace: Tracing) -> Dependence:
        products = trace.book.products_for(self)
        each = trace.on_products(products).questions(self.questions()).of_other_lines()
        lines = Dependence.of(
            *(Input(On.LINES, p) for p in products), turns=[LinesChange(products)]
        )
        return (each | lines).needing(Sight.OTHER_LINES, self.name)


class Earlier(DerivedValue, Conditional):
    """Over the service's earlier orders, and its going live, under any operator."""

    method: Literal["earlier"]
    take: Literal["count", "months_since", "highest"]
    of: Operand = Decimal(0)

    def numbers(self) -> tuple[Operand, ...]:
        return (self.of,)

    def work_out(self, here: Here) -> Decimal | None:
        matching = [then for then in here.past() if self.applies(then)]
        if self.take == "count":
            return Decimal(len(matching))
        if self.take == "months_since":
            return Decimal(months_between(matching[-1].day, here.aged_to)) if matching else None
        numbers = (then.number(self.of) for then in matching)
        return max((number for number in numbers if number is not None), default=None)

    def depends(self, trace: Tracing) -> Dependence:
        past = trace.on_products(trace.book.products).questions(self.questions()).in_the_past()
        ageing = Dependence.of(turns=[Anniversaries()] if self.take == "months_since" else [])
        return (past | ageing).needing(Sight.HISTORY, self.name)


AnyDerivedValue = Annotated[
    Cases | Excess | Multiply | Between | HasPrice | Total | Earlier, Field(discriminator="method")
]
