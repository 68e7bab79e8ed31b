"""How a month's overage was worked out."""

from collections.abc import Iterator
from datetime import date

from pydantic import Field

from billing.rules.working import Audience, Figure, Monthly, PriceUsed, Working


class OverageAtPrice(PriceUsed):
    mbps: Figure  # the days' overage, added up


class OverageWorking(Working, Monthly):
    how = "overage"

    zone: str
    counted_from: str = Field(alias="from")
    least: Figure
    # Each day, and its Mbps: at the peak, included, and over.
    days: tuple[tuple[date, Figure, Figure, Figure], ...]
    parts: tuple[OverageAtPrice, ...] = Field(alias="prices")
    of: int
    amount: Figure

    def prices(self) -> Iterator[PriceUsed]:
        return iter(self.parts)

    def sentence(self, audience: Audience) -> str:
        sums = " + ".join(f"{part.mbps} x {part.rate}" for part in self.parts)
        rows = " ".join(part.source for part in self.parts)
        zone = f" in {self.zone}" if self.zone else ""
        return (
            f"({sums}) / {self.of} days = {self.amount}, for the sum of each day's Mbps of"
            f" overage{zone} in {self.month}. {rows} Rule: {self.rule}."
        )
