"""How a count times a price was worked out."""

from billing.rules.working import Audience, Figure, PriceUsed, Working


class CountedWorking(Working, PriceUsed):
    how = "counted"

    what: str
    amount: Figure
    rule: str

    def sentence(self, audience: Audience) -> str:
        return f"{self.rate} = {self.amount}, for {self.what}. {self.source} Rule: {self.rule}."
