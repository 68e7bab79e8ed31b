"""How a rental was worked out."""

from billing.rules.working import Audience, Figure, PriceUsed, Working


class RentalWorking(Working, PriceUsed):
    how = "rental"

    days: int
    of: int | None = None  # the days of its interval, unless the price is for a day
    amount: Figure
    rule: str

    def sentence(self, audience: Audience) -> str:
        days = f"{self.days}/{self.of}" if self.of else self.days
        return f"{self.rate} x {days} days = {self.amount}. {self.source} Rule: {self.rule}."
