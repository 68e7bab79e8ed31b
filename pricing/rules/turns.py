"""The days on which a variable can take a new value, though its line stays as it is.

Each kind gives the first such day after the one in hand. Too early is only slower; too late bills
wrongly.
"""

from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from pricing.rules.conditions import Scalar, resolve, variable_in
from pricing.rules.here import Here
from pricing.rules.prices import Unpriced
from wholesale.values.periods import DAY, LATEST, add_months, month_of, months_between


def _first_after(day: date, days: Iterable[date]) -> date:
    return min((other for other in days if other > day), default=LATEST)


@dataclass(frozen=True)
class Turn:
    """As it stands, any day at all: for whatever has no better rule."""

    def after(self, here: Here) -> date:
        return here.day + DAY

    def on_other_lines(self) -> "Turn":
        """The same for a sum over many lines, of which none is in hand."""
        return self


DAILY = Turn()


@dataclass(frozen=True)
class NewMonth(Turn):
    def after(self, here: Here) -> date:
        return month_of(here.day).end


@dataclass(frozen=True)
class TermRows(Turn):
    term: str

    def after(self, here: Here) -> date:
        return _first_after(here.day, (start for start, _ in here.terms.timeline(self.term)))


@dataclass(frozen=True)
class PriceRows(Turn):
    item: str

    def after(self, here: Here) -> date:
        return _first_after(here.day, here.book.items[self.item].change_days())


@dataclass(frozen=True)
class LinesChange(Turn):
    products: frozenset[str]

    def after(self, here: Here) -> date:
        days = here.lines_change(self.products)
        return days[at] if (at := bisect_right(days, here.day)) < len(days) else LATEST


@dataclass(frozen=True)
class Anniversaries(Turn):
    """A count of months since some earlier order goes up."""

    def after(self, here: Here) -> date:
        days = (then.day for then in here.past())
        return _first_after(
            here.day, (add_months(day, months_between(day, here.day) + 1) for day in days)
        )


@dataclass(frozen=True)
class Passing(Turn):
    """The day being rated reaches a date that it is compared with, and then leaves it behind."""

    operand: Scalar

    def after(self, here: Here) -> date:
        try:
            day = resolve(self.operand, here)
        except Unpriced:
            return LATEST  # It has no value until a price starts, which is a turn of its own.
        if not isinstance(day, date) or day >= LATEST:
            return LATEST
        return _first_after(here.day, (day, day + DAY))

    def on_other_lines(self) -> Turn:
        return DAILY if variable_in(self.operand) else self
