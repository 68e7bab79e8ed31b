"""How a line's minutes were priced."""

from billing.rules.working import Audience, Figure, Monthly, PriceUsed, Working


class MinutesWorking(Working, Monthly, PriceUsed):
    how = "minutes"

    sessions: int
    minutes: Figure
    included: Figure
    uncapped: Figure
    amount: Figure

    def sentence(self, audience: Audience) -> str:
        capped = f", capped at {self.amount}" if self.uncapped != self.amount else ""
        sum_ = f"({self.minutes} - {self.included}) minutes x {self.price} = {self.uncapped}"
        return f"{sum_}{capped}. {self.source} Rule: {self.rule}."
