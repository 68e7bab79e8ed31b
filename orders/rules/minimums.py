"""How long a line is bound."""

from collections.abc import Iterator, Sequence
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
    """The minimum period that a line is inside on a day, under that day's terms.

    A period goes with a novated line, so the terms are those of the operator under which it began.
    """
    for operator, since in _holders(line, earlier):
        held = line._replace(operator=operator)
        situation = RuleSituation(network, operator, day, held, leaving, earlier)
        rule = next((one for one in situation.rules(MinimumPeriod) if one.applies(situation)), None)
        if rule is None or not (months := int(situation.number(rule.months) or 0)):
            continue
        for position in reversed(range(since, len(earlier))):
            if _starts_period(network, rule, earlier[position], earlier[:position]):
                start = earlier[position].day
                period = Period(start, add_months(start, months))
                return Binding(rule, months, period) if period.includes(day) else None
    return None


def _holders(line: Line, earlier: Sequence[Step]) -> Iterator[tuple[int, int]]:
    """Back through the novations: each operator, and the first step that its terms can bind."""
    operator = line.operator
    for position in reversed(range(len(earlier))):
        step = earlier[position]
        if step.before is None or _is_transfer(step):
            break
        if step.changes_hands:
            yield operator, position
            operator = step.before.operator
    yield operator, 0


def _starts_period(
    network: Network, rule: MinimumPeriod, step: Step, earlier: Sequence[Step]
) -> bool:
    if step.before is None or (_is_transfer(step) and rule.transfer == "ends"):
        return True
    situation = RuleSituation.at_step(network, step, earlier)
    return not step.is_formality and holds(rule.restarted_by, situation)


def binding_left(network: Network, step: Step, earlier: Sequence[Step]) -> Binding | None:
    """The minimum period that a cease or a transfer away breaks, if any."""
    if step.before is None or not (step.after is None or _is_transfer(step)):
        return None
    binding = binding_on(network, step.before, step.day, earlier, step)
    carried = binding and step.after and binding.rule.transfer == "carries-over"
    return None if carried else binding


def _is_transfer(step: Step) -> bool:
    return step.changes_hands and not step.is_formality
