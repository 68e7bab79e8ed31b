"""How a discount was worked out."""

from billing.rules.working import Audience, Figure, Monthly, Sectioned, Working


class DiscountWorking(Working, Monthly, Sectioned):
    how = "discount"

    base: Figure
    of: str
    percent: Figure
    times: tuple[Figure, ...] = ()
    share: tuple[Figure, Figure] | None = None  # the traffic that earns it, and all traffic
    amount: Figure

    @property
    def factors(self) -> list[str]:
        return [f"{self.percent}%", *self.times]

    def sentence(self, audience: Audience) -> str:
        factors = self.factors + (["/".join(self.share) + " of the traffic"] if self.share else [])
        return (
            f"{self.base} x {' x '.join(factors)} = {self.amount}, off {self.of}"
            f" for {self.month}. Rule: {self.rule}{self.in_section}."
        )
