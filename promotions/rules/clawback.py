"""Taking part of a rebate back where too many rebated lines leave early."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from orders.rules.records import OrderRecord, Step
from wholesale.values.money import ZERO, round_to
from wholesale.values.periods import DAY, month_of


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
    # Then its day is that operator's business.
    is_ceased_by_another: bool = False
    # The order by which the liability for it last passed to another operator.
    novation: OrderRecord | None = None

    @property
    def passed_to(self) -> int | None:
        return self.novation.operator if self.novation else None

    def followed_through(self, steps: Sequence[Step], operator: int) -> "RebatedLine":
        """`steps` come after its order. A novation moves the liability, and a transfer does not."""
        liable, novation = operator, None
        for step in steps:
            if step.before and step.after is None:
                by_another = step.before.operator != liable
                return self._replace(
                    ceased=step.day, is_ceased_by_another=by_another, novation=novation
                )
            is_novated = step.is_formality and step.changes_hands
            if is_novated and step.order and step.before and step.before.operator == liable:
                liable = step.order.operator
                novation = None if liable == operator else step.order
        return self._replace(ceased=None, is_ceased_by_another=False, novation=novation)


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
    # A merger changes who pays, and not what is owed. So a line counts towards the rate of the
    # operator that earned its rebate, whose standing the gaining one reads as `payer`.
    payer: int | None = None
    taken_over: tuple["Standing", ...] = ()

    def paid_for(self, lines: list[RebatedLine]) -> list[RebatedLine]:
        return [line for line in lines if line.passed_to == self.payer]

    @property
    def rate(self) -> Decimal:
        """Early leavers as a percentage, for display."""
        return round_to(Fraction(100 * len(self.leavers), self.rebated or 1), 2)

    @property
    def is_over(self) -> bool:
        return self._is_over(self.leavers)

    @property
    def at_stake(self) -> Decimal:
        """What would be clawed back if no other line left."""
        return self._cost(self.leavers) + sum(o.at_stake for o in self.taken_over if not o.waived)

    @property
    def at_worst(self) -> Decimal:
        """And if every line that is still inside its days left too."""
        inherited = sum(other.at_worst for other in self.taken_over if not other.waived)
        return self._cost(self.leavers + self.inside) + inherited

    def _is_over(self, leavers: list[RebatedLine]) -> bool:
        return self.rule.amount > 0 and 100 * len(leavers) > self.rule.percent * self.rebated

    def _cost(self, leavers: list[RebatedLine]) -> Decimal:
        # Every early leaver costs, and not only those beyond the threshold.
        return self.rule.amount * len(self.paid_for(leavers)) if self._is_over(leavers) else ZERO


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
        # Another's cease is seen only from the next cut-off, or trying days would give its date.
        seen = (
            month_of(line.ceased - DAY).end
            if line.ceased and line.is_ceased_by_another
            else line.ceased
        )
        if line.ceased and seen and seen <= on:
            if line.ceased < line.effective + window:
                leavers.append(line)
        elif on < line.effective + window:
            inside.append(line)
    # Nothing can be taken back before it has been paid.
    due = max(last_day + window, paid_on or last_day)
    return Standing(rule=rule, rebated=rebated, leavers=leavers, inside=inside, due=due)
