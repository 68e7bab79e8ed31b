"""How a one-off was worked out."""

from billing.rules.working import Audience, Figure, OfOrder, PriceUsed, Working


class OneOffWorking(Working, PriceUsed, OfOrder):
    how = "one-off"

    amount: Figure
    back: bool = False
    credit: bool = False  # its item is only ever paid to the operator
    instead_of: Figure = ""  # its own item's price, where that of another was lower

    def sentence(self, audience: Audience) -> str:
        sum_ = f"{self.rate} = {self.amount}" if self.times else self.amount
        if self.credit:
            sum_ = f"{self.rate}, paid to the operator = {self.amount}"
        back = ", given back" if self.back else ""
        lower = f", which is lower than the usual price of {self.instead_of}" * bool(
            self.instead_of
        )
        return f"{sum_}{lower}{back}. {self.source} {self.origin(audience)}"
