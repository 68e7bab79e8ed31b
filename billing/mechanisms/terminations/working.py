"""How a termination was worked out."""

from collections.abc import Iterator
from datetime import date

from pydantic import Field

from billing.rules.working import Audience, Figure, OfOrder, PriceUsed, Working


class _Termination(Working, OfOrder):
    rentals: tuple[PriceUsed, ...]
    amount: Figure
    length: int
    start: date = Field(alias="from")

    def _ending(self, audience: Audience) -> str:
        rows = " ".join(price.source for price in self.prices())
        period = f"a minimum period of {self.length} months from {self.start}"
        return f"{period}. {rows} {self.origin(audience)}"


def _sum(prices: tuple[PriceUsed, ...]) -> str:
    return " + ".join(price.rate for price in prices)


class MovingDownWorking(_Termination):
    how = "termination"

    less: tuple[PriceUsed, ...]

    def prices(self) -> Iterator[PriceUsed]:
        return iter(self.rentals + self.less)

    def sentence(self, audience: Audience) -> str:
        sum_ = f"{_sum(self.rentals)} less {_sum(self.less) or 0} a year = {self.amount}"
        return f"{sum_}, for moving down inside {self._ending(audience)}"


class LeavingWorking(_Termination):
    how = "termination"

    months: tuple[str, ...]  # the terms of a sum: 11/31, 3
    # Rentals that are priced by the day, and the days left.
    daily: tuple[PriceUsed, ...] = ()
    days: int = 0
    percent: Figure = ""  # where it owes only a part

    def prices(self) -> Iterator[PriceUsed]:
        return iter(self.rentals + self.daily)

    def sentence(self, audience: Audience) -> str:
        sums = (
            [f"({_sum(self.rentals)}) x ({' + '.join(self.months)}) months"] if self.rentals else []
        )
        sums += [f"({_sum(self.daily)}) x {self.days} days"] if self.daily else []
        sum_ = " + ".join(sums)
        if self.percent:
            sum_ = f"{f'({sum_})' if len(sums) > 1 else sum_} x {self.percent}%"
        return f"{sum_} = {self.amount}, for the rest of {self._ending(audience)}"
