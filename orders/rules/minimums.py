"""How long a line is bound."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from orders.rules.records import Line, Step
from orders.rules.situation import Network, RuleSituation
from pricing.rules.conditions import holds
from pricing.rules.mechanisms import MinimumPeriod
from wholesale.values.periods import Period, add_months


class Binding(NamedTuple):
    rule: MinimumPeriod
    months: int
    period: Period


def binding_on(
    network: Network, line: Line, day: date, earlier: Sequence[Step], leaving: Step | None = None
) -> Binding | None:
    """The minimum period that a line is inside on a day, under that day's terms."""
    situation = RuleSituation(network, line.operator, day, line, leaving, earlier)
    rule = next((rule for rule in situation.rules(MinimumPeriod) if rule.applies(situation)), None)
    if rule is None or not (months := int(situation.number(rule.months) or 0)):
        return None
    for position in reversed(range(len(earlier))):
        step = earlier[position]
        if (
            step.before is None
            or (_changes_hands(step) and rule.transfer == "ends")
            or holds(rule.restarted_by, RuleSituation.at_step(network, step, earlier[:position]))
        ):
            period = Period(step.day, add_months(step.day, months))
            return Binding(rule, months, period) if period.includes(day) else None
    return None


def binding_left(network: Network, step: Step, earlier: Sequence[Step]) -> Binding | None:
    """The minimum period that a cease or a transfer away breaks, if any."""
    if step.before is None or not (step.after is None or _changes_hands(step)):
        return None
    binding = binding_on(network, step.before, step.day, earlier, step)
    carried = binding and step.after and binding.rule.transfer == "carries-over"
    return None if carried else binding


def _changes_hands(step: Step) -> bool:
    return bool(step.before and step.after and step.before.operator != step.after.operator)
