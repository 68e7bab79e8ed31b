"""Sources: the parts of the rating that look at a whole account, and what they share."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from datetime import date
from functools import cache, partial
from itertools import chain
from typing import Any, NamedTuple

from django.db.models import Max, Min
from django.db.models.functions import Coalesce

from billing.ledger.scope import Scope
from billing.mechanisms.lines import LineRater
from billing.rules.charges import ANY_KEY, Held, Rated
from orders.census import Census
from orders.queries import closed_accounts
from orders.rules.records import Line, Spell
from orders.rules.situation import RuleSituation
from pricing.rules.conditions import Conditional
from pricing.rules.prices import Unpriced
from wholesale.values.periods import (
    EARLIEST,
    LATEST,
    Period,
    month_of,
    months_in,
    quarter_of,
    year_of,
)

LAST_ID = 2**62


class SourceCharges(NamedTuple):
    """All that a source finds owed: its one-offs, and its charges anchored from `since`."""

    source: str
    rated: Iterable[Rated | None]
    since: date = EARLIEST  # LATEST where nothing of it can have changed
    # A source with very many charges gives a rating for each range of service ids.
    services: tuple[int, int] | None = None


def one_for_each_source(ratings: Iterable[SourceCharges]) -> Iterator[SourceCharges]:
    """The versions of a rule share its source, and must be set against the ledger together.

    Each alone would find the other's charges billed and not owed, and give them back.
    """
    whole: dict[str, SourceCharges] = {}
    for rating in ratings:
        if rating.services:
            yield rating
        elif earlier := whole.get(rating.source):
            assert earlier.since == rating.since, "versions are rated from one day"
            whole[rating.source] = earlier._replace(rated=chain(earlier.rated, rating.rated))
        else:
            whole[rating.source] = rating
    yield from whole.values()


class Account:
    """One operator as a bill sees it. Whatever two sources both need is read once."""

    def __init__(
        self,
        scope: Scope,
        service_ranges: Callable[[], list[tuple[int, int]]] = lambda: [(0, LAST_ID)],
    ) -> None:
        """A source with a charge for each line settles them one of `service_ranges` at a time."""
        self.service_ranges = service_ranges
        self.scope, self.operator, self.cutoff = scope, scope.operator, scope.cutoff
        self.network, self.book = scope.network, scope.network.book
        self.census = Census(scope.operator, scope.cutoff)
        self.rater = LineRater(
            self.network,
            operator=self.operator.pk,
            billed_from=self.operator.start,
            cutoff=self.cutoff,
        )
        self.closed_from = closed_accounts(self.operator.provider_id).get(self.operator.pk, LATEST)
        self._shapes = cache(self.census.shapes)
        self.remembered: dict[Any, Any] = {}

    def on(self, day: date) -> RuleSituation:
        return RuleSituation(self.network, self.operator.pk, day)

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
        by_quarter: bool = False,
        by_year: bool = False,
    ) -> SourceCharges:
        """Rate each month that is new or may have changed: by default, once it has ended.

        With `by_quarter` or `by_year`, a change can alter any month of its quarter or its year.
        """
        changed = min(self.scope.account_since(source), self.cutoff)
        since = (year_of if by_year else quarter_of if by_quarter else month_of)(changed).start
        until = month_of(self.cutoff).end if in_advance else self.cutoff
        months = months_in(Period(max(since, self.operator.start), min(until, self.closed_from)))
        each = (self._or_held(source, partial(rate, month), month.start) for month in months)
        return SourceCharges(source, chain.from_iterable(each), since)

    def whole(self, source: str, rated: Iterable[Rated | None]) -> SourceCharges:
        """For a source that is rated in full on every bill."""
        return SourceCharges(source, self._or_held(source, lambda: rated, None))

    def _or_held(
        self, source: str, rate: Callable[[], Iterable[Rated | None]], month: date | None
    ) -> list[Rated | None]:
        """A condition may ask about a price that is still to come."""
        try:
            return list(rate())
        except Unpriced as error:
            item, since = source.partition(":")[2], month or self.operator.start
            return [Held(key=ANY_KEY, item=item, since=since, reason=str(error), anchor=month)]

    def line_in(self, month: date, line: Line) -> RuleSituation:
        """A rule for an account reads all its lines as of the first day of its month."""
        return RuleSituation.of_line(self.network, line, month_of(month).start)

    def chosen(
        self, lines: Conditional, spells: Iterable[Spell], on: date | None = None
    ) -> Iterator[Spell]:
        """`on` is a day of the month being rated, where the spells may start outside it."""
        for spell in spells:
            if lines.applies(self.line_in(on or spell.period.start, spell.line)):
                yield spell

    def shapes(
        self, lines: Conditional, days: Period, on: date | None = None
    ) -> Counter[tuple[Spell, ...]]:
        found: Counter[tuple[Spell, ...]] = Counter()
        for shape, count in self._shapes(self.book.products_for(lines), days).items():
            if spells := tuple(self.chosen(lines, shape, on)):
                found[spells] += count
        return found

    def in_service(self, lines: Conditional, days: Period, on: date | None = None) -> list[Spell]:
        """Spells with their number of lines."""
        found: Counter[Spell] = Counter()
        for shape, count in self.shapes(lines, days, on).items():
            found.update(dict.fromkeys(shape, count))
        return [spell._replace(lines=count) for spell, count in found.items()]


def count_on(spells: Iterable[Spell], day: date) -> int:
    return sum(line.quantity * lines for line, period, lines in spells if period.includes(day))
