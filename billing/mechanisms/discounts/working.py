"""How a discount was worked out."""

from fractions import Fraction

from billing.rules.working import Audience, Figure, Monthly, Sectioned, Working


class DiscountWorking(Working, Monthly, Sectioned):
    how = "discount"

    base: Figure
    of: str
    percent: Figure
    times: tuple[Figure, ...] = ()
    share: tuple[Figure, Figure] | None = None  # the traffic that earns it, and all traffic
    amount: Figure
    # Of the base, what is for later days at the end of its month, and of each one after.
    later: tuple[Figure, ...] = ()

    @property
    def left(self) -> list[Fraction]:
        """The same of the discount itself."""
        return [Fraction(self.amount) * Fraction(one) / Fraction(self.base) for one in self.later]

    @property
    def factors(self) -> list[str]:
        return [f"{self.percent}%", *self.times]

    def sentence(self, audience: Audience) -> str:
        factors = self.factors + (["/".join(self.share) + " of the traffic"] if self.share else [])
        return (
            f"{self.base} x {' x '.join(factors)} = {self.amount}, off {self.of}"
            f" for {self.month}. Rule: {self.rule}{self.in_section}."
        )
