"""How a discount off a line's rental, or a clawback that slides, was worked out."""

from datetime import date

from billing.mechanisms.rentals.working import RentalSum
from billing.rules.working import Audience, Figure, Working


class OfferWorking(Working, RentalSum):
    how = "offer"

    percent: Figure
    # Where earlier promotions leave less of the rental than it offers, what it does offer.
    offered: Figure = ""
    amount: Figure
    promotion: str
    months: int
    since: date

    def sentence(self, audience: Audience) -> str:
        months = f"{self.months} month{'s' * (self.months != 1)}"
        rest = ", as far as other promotions leave any" if self.offered else ""
        return (
            f"{self.for_its_days} x {self.percent}% = {self.amount}. {self.source}"
            f" Promotion {self.promotion}: {self.offered or self.percent}% off for {months}"
            f" from {self.since}{rest}."
        )


class SlidingClawbackWorking(Working):
    how = "sliding-clawback"

    rebate: Figure
    months: int
    stayed: int
    amount: Figure
    promotion: str
    order: str = ""  # Left out where the line was taken over from the operator that placed it.
    day: date
    left: date

    def sentence(self, audience: Audience) -> str:
        line = f"The line of order {self.order}," if self.order else "A line that was taken over,"
        return (
            f"{self.rebate} x ({self.months} - {self.stayed})/{self.months} = {self.amount}."
            f" {line} rebated from {self.day}, left on {self.left}, after {self.stayed} of"
            f" {self.months} whole months. Promotion {self.promotion}."
        )
