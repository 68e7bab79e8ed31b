"""Sources: the parts of the rating that look at a whole account, and what they share."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from datetime import date
from functools import cache
from typing import Any, NamedTuple

from django.db.models import Max, Min
from django.db.models.functions import Coalesce

from billing.rating.scope import Scope
from billing.rules.charges import Rated
from billing.rules.lines import LineRater
from orders.census import Census
from orders.rules.records import Spell
from orders.rules.situation import Situation
from pricing.rules.conditions import Conditional
from wholesale.periods import EARLIEST, Period, month_of, months_in


class Rating(NamedTuple):
    """All that a source finds owed: its one-offs, and its charges anchored from `since`."""

    source: str
    rated: Iterable[Rated | None]
    since: date = EARLIEST  # LATEST where nothing of it can have changed
    # A source with very many charges gives a rating for each range of service ids.
    services: tuple[int, int] | None = None


class Account:
    """One operator as a bill sees it. Whatever two sources both need is read once."""

    def __init__(self, scope: Scope) -> None:
        self.scope, self.operator, self.cutoff = scope, scope.operator, scope.cutoff
        self.network, self.book = scope.network, scope.network.book
        self.census = Census(scope.operator, scope.cutoff)
        self.rater = LineRater(
            self.network,
            operator=self.operator.pk,
            billed_from=self.operator.start,
            cutoff=self.cutoff,
        )
        self._shapes = cache(self.census.shapes)
        self.remembered: dict[Any, Any] = {}

    def on(self, day: date) -> Situation:
        return Situation(self.network, self.operator.pk, day)

    def has_orders_in(self, period: Period, since: date) -> bool:
        """A cheap first test: might an order made in `period` take effect from `since`?"""
        if (key := ("orders", since)) not in self.remembered:
            orders = self.operator.orders.filter(effective__range=(since, self.cutoff))
            made = Coalesce("ordered", "completed")
            self.remembered[key] = orders.aggregate(first=Min(made), last=Max("completed"))
        span = self.remembered[key]
        return bool(span["first"] and period.overlap(Period.through(span["first"], span["last"])))

    def billed_days(self, month: Period) -> Period:
        return Period(max(month.start, self.operator.start), month.end)

    def monthly(
        self,
        source: str,
        rate: Callable[[Period], Iterable[Rated | None]],
        *,
        in_advance: bool = False,
    ) -> Rating:
        """Rate each month that is new or may have changed: by default, once it has ended."""
        since = month_of(min(self.scope.account_since(source), self.cutoff)).start
        until = month_of(self.cutoff).end if in_advance else self.cutoff
        months = months_in(Period(max(since, self.operator.start), until))
        return Rating(source, (charge for month in months for charge in rate(month)), since)

    def chosen(self, lines: Conditional, spells: Iterable[Spell]) -> Iterator[Spell]:
        for spell in spells:
            if lines.applies(Situation.of_line(self.network, spell.line, spell.period.start)):
                yield spell

    def shapes(self, lines: Conditional, days: Period) -> Counter[tuple[Spell, ...]]:
        found: Counter[tuple[Spell, ...]] = Counter()
        for shape, count in self._shapes(self.book.products_for(lines), days).items():
            if spells := tuple(self.chosen(lines, shape)):
                found[spells] += count
        return found

    def in_service(self, lines: Conditional, days: Period) -> list[Spell]:
        """Spells with their number of lines."""
        found: Counter[Spell] = Counter()
        for shape, count in self.shapes(lines, days).items():
            found.update(dict.fromkeys(shape, count))
        return [spell._replace(lines=count) for spell, count in found.items()]


def count_on(spells: Iterable[Spell], day: date) -> int:
    return sum(line.quantity * lines for line, period, lines in spells if period.includes(day))
