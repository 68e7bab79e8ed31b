"""Everything that one operator owes on one service."""

from collections.abc import Iterable, Sequence
from datetime import date
from functools import lru_cache

from billing.mechanisms.one_offs.arithmetic import rate_order
from billing.mechanisms.rentals.arithmetic import rate_rentals, turns_by_trial
from billing.mechanisms.terminations.arithmetic import rate_termination
from billing.rules.charges import Rated
from orders.rules.history import History
from orders.rules.records import Line, Spell, Step
from orders.rules.situation import Network, RuleSituation
from pricing.rules.dependence import On
from wholesale.values.periods import DAY, Period, quarter_of


class LineRater:
    """A pure function of its arguments, which remembers its answers.

    A million lines come in a few thousand shapes, and each shape is rated once.
    """

    def __init__(
        self,
        network: Network,
        *,
        operator: int,
        billed_from: date,
        cutoff: date,
        by_trial: bool = False,
    ) -> None:
        """`by_trial` rates each shape on every day, and so checks what the variables declare."""
        self.network, self.operator = network, operator
        self.billed_from, self.cutoff = billed_from, cutoff
        self._rentals = lru_cache(20_000)(self._rate_rentals)
        self._splits = lru_cache(20_000)(self._turns_by_trial) if by_trial else None
        self._priced_part = lru_cache(20_000)(self._without_idle_facts)

    def service(self, history: History, *, since: date) -> list[Rated]:
        """All the service's one-offs, and its rentals for the intervals that start from `since`."""
        history = history.until(self.cutoff)
        own = [spell for spell in history.spells() if spell.line.operator == self.operator]
        return [*self.orders(history), *self.rentals(own, since=since, steps=history.steps)]

    def orders(self, history: History) -> list[Rated]:
        rated: list[Rated] = []
        for position, step in enumerate(history.steps):
            if step.order and step.day >= self.billed_from:
                earlier = history.steps[:position]
                if step.order.operator == self.operator:
                    rated += rate_order(RuleSituation.at_step(self.network, step, earlier))
                if step.before and step.before.operator == self.operator:
                    rated += rate_termination(self.network, step, earlier)
        return rated

    def rentals(
        self, spells: Iterable[Spell], *, since: date, steps: Sequence[Step] = ()
    ) -> list[Rated]:
        since = max(since, quarter_of(self.billed_from).start)
        # From the day before, on which a line that is counted at month-end has to be in service.
        shape = tuple(
            Spell(self._priced_part(line), Period(max(period.start, since - DAY), period.end))
            for line, period, _ in spells
            if period.end >= since
        )
        by_age = any(self.network.book.rents_by_age(spell.line.product) for spell in shape)
        return self._rentals(shape, since, tuple(steps) if by_age else ())

    def _rate_rentals(
        self, spells: tuple[Spell, ...], since: date, steps: tuple[Step, ...]
    ) -> list[Rated]:
        intervals = Period.through(since, self.cutoff)
        return rate_rentals(
            self.network,
            spells,
            billed_from=self.billed_from,
            intervals=intervals,
            steps=steps,
            splits=self._splits,
        )

    def _turns_by_trial(self, line: Line, days: Period) -> list[date]:
        # Lines with a history are each their own shape, and too many to try day by day.
        by_age = self.network.book.rents_by_age(line.product)
        return [] if by_age else turns_by_trial(self.network, line, days)

    def _without_idle_facts(self, line: Line) -> Line:
        read = self.network.book.rental_dependence(line.product).named(On.FACT)
        return line._replace(facts=tuple(fact for fact in line.facts if fact[0] in read))
