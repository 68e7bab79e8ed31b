"""What a provider pays for being late."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Annotated, Literal

from pydantic import Field

from pricing.rules.conditions import AT_COUNTED_LINE, AT_ORDER, Operand, Question
from pricing.rules.here import Checker
from pricing.rules.mechanisms import ChargeRule
from pricing.rules.prices import Item
from pricing.rules.usage import Code


class ServiceLevel(ChargeRule):
    """Its item is paid to the operator for each day beyond those allowed, and is never charged."""

    item: Code
    quantity: Operand = Decimal(1)
    unit: Literal["workdays", "days"] = "workdays"
    allowed: Operand = Decimal(0)
    most: Annotated[int, Field(gt=0, le=100_000)] | None = None

    def numbers(self) -> tuple[Operand, ...]:
        return *super().numbers(), self.allowed

    def questions(self) -> Iterator[Question]:
        yield from super().questions()
        yield Question("allowed", self.sight, (), (self.allowed,))

    def suits(self, item: Item) -> bool:
        return item.is_one_off

    def check(self, checker: Checker) -> None:
        if isinstance(self.allowed, Decimal) and self.allowed not in range(100_000):
            raise ValueError("allowed must be a whole number of days, and not negative")
        for other in checker.book.rules(ServiceLevel):
            if other.item == self.item and type(other) is not type(self):
                raise ValueError(f"{other.name!r} has the same item")


class LateOrder(ServiceLevel):
    """Counts the days after the one promised, up to and including the order's effective date."""

    sight = AT_ORDER

    promised: Operand

    def questions(self) -> Iterator[Question]:
        yield from super().questions()
        yield Question("promised", self.sight, (), (self.promised,))

    def check(self, checker: Checker) -> None:
        super().check(checker)
        checker.expect(self.promised, date)


class LateRepair(ServiceLevel):
    """Counts the days after a fault was reported, up to and including the one that restored it.

    It asks about the line as it stood on the day of the report.
    """

    sight = AT_COUNTED_LINE


# The source of all that is paid for faults.
REPAIRS = "repairs"
