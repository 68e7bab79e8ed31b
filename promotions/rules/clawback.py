"""Taking part of a rebate back where too many rebated lines leave early."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from wholesale.values.money import ZERO, round_to


class ClawbackRule(NamedTuple):
    days: int
    percent: Decimal
    amount: Decimal


class RebatedLine(NamedTuple):
    order: int
    order_reference: str
    service: int
    service_reference: str
    effective: date
    ceased: date | None  # by whichever operator had it by then


@dataclass(frozen=True, kw_only=True)
class Standing:
    """How one operator stands in one promotion, on a day."""

    rule: ClawbackRule
    rebated: int
    leavers: list[RebatedLine]
    # Still in service and inside their days, so they could yet leave early.
    inside: list[RebatedLine]
    due: date
    waived: str = ""  # why, if it is

    @property
    def rate(self) -> Decimal:
        """Early leavers as a percentage, for display."""
        return round_to(Fraction(100 * len(self.leavers), self.rebated or 1), 2)

    @property
    def is_over(self) -> bool:
        return self._cost(len(self.leavers)) > 0

    @property
    def at_stake(self) -> Decimal:
        """What would be clawed back if no other line left."""
        return self._cost(len(self.leavers))

    @property
    def at_worst(self) -> Decimal:
        """And if every line that is still inside its days left too."""
        return self._cost(len(self.leavers) + len(self.inside))

    def _cost(self, leavers: int) -> Decimal:
        # Every early leaver costs, and not only those beyond the threshold.
        is_over = 100 * leavers > self.rule.percent * self.rebated
        return self.rule.amount * leavers if is_over else ZERO


def standing_of(
    lines: Iterable[RebatedLine],
    *,
    rule: ClawbackRule,
    last_day: date,
    on: date,
    paid_on: date | None = None,
) -> Standing:
    """`last_day` and `paid_on` are the promotion's. A cease after `on` is not seen."""
    window = timedelta(days=rule.days)
    rebated, leavers, inside = 0, [], []
    for line in lines:
        rebated += 1
        last_day = max(last_day, line.effective)
        if line.ceased and line.ceased <= on:
            if line.ceased < line.effective + window:
                leavers.append(line)
        elif on < line.effective + window:
            inside.append(line)
    # Nothing can be taken back before it has been paid.
    due = max(last_day + window, paid_on or last_day)
    return Standing(rule=rule, rebated=rebated, leavers=leavers, inside=inside, due=due)
