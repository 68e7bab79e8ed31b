"""How a rental was worked out."""

from datetime import date

from billing.rules.working import Audience, Figure, PriceUsed, Working


class RentalSum(PriceUsed):
    """A price for some days."""

    days: int
    of: int | None = None  # the days of its interval, unless the price is for a day
    due: date | None = None  # the day after its interval, if it is billed in arrears

    @property
    def for_its_days(self) -> str:
        return f"{self.rate} x {f'{self.days}/{self.of}' if self.of else self.days} days"


class RentalWorking(Working, RentalSum):
    how = "rental"

    amount: Figure
    rule: str

    def sentence(self, audience: Audience) -> str:
        paid = ", in arrears" if self.due else ""
        return f"{self.for_its_days} = {self.amount}{paid}. {self.source} Rule: {self.rule}."
