"""How a measure was taken, and priced."""

from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction

from billing.rules.working import Audience, Figure, PriceUsed, Working, WorkingPart
from wholesale.values.money import plain_fraction


class SpentOn(WorkingPart):
    item: str
    name: str
    amount: Figure


class Taken(WorkingPart):
    """What was measured. With a `whole`, it is a share of that."""

    of: str
    value: Figure
    whole: Figure = ""
    what: str  # `the lines in service on 2025-01-01`
    parts: tuple[SpentOn, ...] = ()

    @property
    def is_money(self) -> bool:
        return self.of == "spend"

    @property
    def percent(self) -> str:
        """Rounded down, so that a share which just misses its target never seems to meet it."""
        hundredths = Fraction(self.value) * 10_000 // (Fraction(self.whole) or 1)
        return f"{plain_fraction(Fraction(hundredths, 100))}%"

    def __str__(self) -> str:
        share = f" of {self.whole} ({self.percent})" if self.whole else ""
        return f"{self.what} came to {self.value}{share}"


class Limit(WorkingPart):
    is_minimum: bool = False
    value: Figure
    how: str = ""  # `16.95 x 2 lines`

    @property
    def name(self) -> str:
        return "minimum" if self.is_minimum else "allowance"

    def __str__(self) -> str:
        return f"the {self.name} is {self.value}" + (f" ({self.how})" if self.how else "")


class TargetMet(WorkingPart):
    taken: Taken
    at_least: Figure = ""
    below: Figure = ""

    @property
    def bounds(self) -> str:
        unit = "%" if self.taken.whole else ""
        both = (("at least", self.at_least), ("under", self.below))
        return " and ".join(f"{name} {bound}{unit}" for name, bound in both if bound)


class Slice(WorkingPart):
    """Some of the quantity, at one price or percentage."""

    band: str = ""  # `up to 100`
    quantity: Figure
    price: PriceUsed | None = None
    percent: Figure = ""
    amount: Figure  # unrounded

    def __str__(self) -> str:
        if self.price:
            return f"{self.quantity} x {self.price.rate}"
        return (
            self.quantity if Decimal(self.percent) == 100 else f"{self.percent}% of {self.quantity}"
        )


class MeasureWorking(Working):
    how = "measure"

    rule: str
    period: str  # `the first quarter of 2025`
    taken: Taken
    limit: Limit | None = None
    quantity: Figure
    slices: tuple[Slice, ...]
    # These two are given only where the ceiling was reached.
    uncapped: Figure = ""
    ceiling_how: str = ""
    target: TargetMet | None = None
    amount: Figure

    def prices(self) -> Iterator[PriceUsed]:
        return (one.price for one in self.slices if one.price)

    @property
    def sum(self) -> str:
        """Before any ceiling, and without the sign of a credit."""
        slices = " + ".join(map(str, self.slices))
        if slices != self.quantity or not self.limit:
            return slices
        pair = self.limit.value, self.taken.value
        return " - ".join(pair if self.limit.is_minimum else reversed(pair))

    def sentence(self, audience: Audience) -> str:
        size = self.amount.removeprefix("-")
        said = f"{self.sum} = {self.uncapped or size}"
        if self.uncapped:
            said += f", held to the ceiling of {size}"
            said += f" ({self.ceiling_how})" if self.ceiling_how else ""
        said += ", given back." if size != self.amount else "."
        said += f" For {self.period}, {self.taken}" + (
            f", and {self.limit}." if self.limit else "."
        )
        if self.target:
            said += f" The target of {self.target.bounds} was met: {self.target.taken}."
        return " ".join([said, *(price.source for price in self.prices()), f"Rule: {self.rule}."])
