"""Everything that one operator owes on one service."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from billing.mechanisms.offers.arithmetic import Grant, RentalOffer, grants_of, rate_discounts
from billing.mechanisms.one_offs.arithmetic import rate_order
from billing.mechanisms.rentals.arithmetic import Run, charges_for, rental_runs, turns_by_trial
from billing.mechanisms.service_levels.arithmetic import rate_late_order
from billing.mechanisms.terminations.arithmetic import rate_termination
from billing.rules.charges import Rated
from orders.rules.history import History
from orders.rules.records import Line, Spell, Step
from orders.rules.situation import Network, RuleSituation
from pricing.rules.dependence import On
from pricing.rules.intervals import billings_of
from wholesale.values.periods import DAY, EARLIEST, Period, year_of


class _Rented(NamedTuple):
    """All on which a service's rentals depend, beyond what the rater was given."""

    spells: tuple[Spell, ...]
    steps: tuple[Step, ...]
    # Of the intervals that start from the first of these days, those that fall due from the second.
    since: date
    due_from: date = EARLIEST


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
        self._runs = lru_cache(20_000)(self._find_runs)
        self._discounts = lru_cache(20_000)(self._rate_discounts)
        self._rentals = lru_cache(20_000)(self._rate_rentals)
        self._splits = lru_cache(20_000)(self._turns_by_trial) if by_trial else None
        self._priced_part = lru_cache(20_000)(self._without_idle_facts)

    def service(
        self,
        history: History,
        *,
        since: date,
        earned: Mapping[int, Sequence[RentalOffer]] | None = None,
    ) -> list[Rated]:
        """All the service's one-offs, and its rentals for the intervals that start from `since`.

        `earned` has the offers that discount them, by the id of the order that earned each.
        """
        history = history.until(self.cutoff)
        own = [spell for spell in history.spells() if spell.line.operator == self.operator]
        rented = self._rented(own, since, history.steps)
        grants = tuple(grants_of(history.steps, earned)) if earned else ()
        discounts = self._discounts(rented, grants) if grants else []
        return [*self.orders(history), *self._rentals(rented), *discounts]

    def orders(self, history: History) -> list[Rated]:
        rated: list[Rated] = []
        for position, step in enumerate(history.steps):
            if step.order and step.day >= self.billed_from:
                earlier = history.steps[:position]
                if step.order.operator == self.operator:
                    situation = RuleSituation.at_step(self.network, step, earlier)
                    rated += [*rate_order(situation), *rate_late_order(situation)]
                if step.before and step.before.operator == self.operator:
                    rated += rate_termination(self.network, step, earlier)
        return rated

    def rentals(
        self, spells: Iterable[Spell], *, since: date, steps: Sequence[Step] = ()
    ) -> list[Rated]:
        """For the intervals that start from `since`, before any discount."""
        return self._rentals(self._rented(spells, since, steps))

    def falling_due(self, line: Line, began: date, opens: date) -> list[Rated]:
        """The rentals that fall due from `opens`, of a line that has not changed since `began`."""
        return self._rentals(self._unchanged(line, began, opens))

    def discounts_falling_due(
        self, line: Line, began: date, opens: date, grants: tuple[Grant, ...]
    ) -> list[Rated]:
        return self._discounts(self._unchanged(line, began, opens), grants)

    def _unchanged(self, line: Line, began: date, opens: date) -> _Rented:
        billings = billings_of(self.network.book, line.product)
        # An interval in arrears began before the last cut-off, and the line was there all along.
        starts = [one.interval_of(opens - DAY).start for one in billings if one.in_arrears]
        spell = Spell(line, Period(EARLIEST if starts and began < opens else began))
        return self._rented([spell], min(starts, default=opens), ())._replace(due_from=opens)

    def _rented(self, spells: Iterable[Spell], since: date, steps: Sequence[Step]) -> _Rented:
        since = max(since, year_of(self.billed_from).start)
        # From the day before, on which a line that is counted at month-end has to be in service.
        first = max(since, self.billed_from)
        shape = tuple(
            Spell(self._priced_part(line), Period(max(period.start, first - DAY), period.end))
            for line, period, _ in spells
            if period.end >= first
        )
        by_age = any(self.network.book.rents_by_age(spell.line.product) for spell in shape)
        return _Rented(shape, tuple(steps) if by_age else (), since)

    def _find_runs(self, rented: _Rented) -> list[Run]:
        runs = rental_runs(
            self.network,
            rented.spells,
            billed_from=self.billed_from,
            intervals=Period.through(rented.since, self.cutoff),
            steps=rented.steps,
            splits=self._splits,
        )
        return [run for run in runs if run.due >= rented.due_from]

    def _rate_rentals(self, rented: _Rented) -> list[Rated]:
        return charges_for(self._runs(rented))

    def _rate_discounts(self, rented: _Rented, grants: tuple[Grant, ...]) -> list[Rated]:
        return rate_discounts(self.network.book, self._runs(rented), grants)

    def _turns_by_trial(self, line: Line, days: Period) -> list[date]:
        # Lines with a history are each their own shape, and too many to try day by day.
        by_age = self.network.book.rents_by_age(line.product)
        return [] if by_age else turns_by_trial(self.network, line, days)

    def _without_idle_facts(self, line: Line) -> Line:
        read = self.network.book.rental_dependence(line.product).named(On.FACT)
        return line._replace(facts=tuple(fact for fact in line.facts if fact[0] in read))
