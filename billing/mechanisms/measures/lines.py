"""The lines that a measure counts, and the rentals that fall on its days."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import cache, lru_cache
from typing import NamedTuple

from billing.mechanisms.account import LAST_ID, Account
from billing.mechanisms.lines import LineRater
from billing.rules.charges import Held, Rated
from orders.rules.records import Line, Spell, Step
from orders.rules.situation import RuleSituation
from orders.tallies import Ids, Shape, Tallies
from pricing.rules.conditions import Conditional
from pricing.rules.intervals import longest_interval
from wholesale.values.periods import DAY, Period, month_of, months_in, year_of

EVERY_ID = (0, LAST_ID)


class Chosen(NamedTuple):
    products: frozenset[str]
    includes: Callable[[Line], bool]


@dataclass
class Spend:
    # By each item's code and name.
    parts: dict[tuple[str, str], Decimal] = field(default_factory=lambda: defaultdict(Decimal))
    lacking: str = ""

    def add(self, charges: Iterable[Rated | None], times: int = 1) -> None:
        for charge in filter(None, charges):
            if isinstance(charge, Held):
                self.lacking = self.lacking or f"part of the spend is held ({charge.reason})"
            else:
                self.parts[charge.item, charge.description] += charge.amount * times


class CountedLines:
    """Lines are read once for the longest period asked for, and cut to the shorter inside it."""

    def __init__(self, account: Account, tallies: Tallies) -> None:
        self._account, self._book, self._tallies = account, account.book, tallies
        self._read: dict[tuple[frozenset[str], Period], Counter[Shape]] = {}
        self._rater = lru_cache(24)(self._rater_from)

    def choose(self, selections: Sequence[Conditional], on: date) -> Chosen:
        """The lines that all the selections take, as of a period's first day."""

        @cache
        def includes(line: Line) -> bool:
            here = RuleSituation.of_line(self._account.network, line, on)
            return all(selection.applies(here) for selection in selections)

        return Chosen(frozenset.intersection(*map(self._book.products_for, selections)), includes)

    def line_days(self, chosen: Chosen, days: Period) -> int:
        """The sum of their days in service, each times its quantity."""
        shapes = _cut(self._shapes(chosen.products, days), chosen, days)
        return sum(
            n * s.line.quantity * s.period.days for shape, n in shapes.items() for s in shape
        )

    def each(self, chosen: Chosen, days: Period, ids: Ids) -> dict[int, Shape]:
        """With the day before, on which a line that is counted at month-end must be in service."""
        found = self._tallies.by_service(chosen.products, _with_eve(days), ids)
        own = ((pk, _own(shape, chosen, _with_eve(days))) for pk, shape in sorted(found.items()))
        return {service: shape for service, shape in own if shape}

    def rentals_of_all(self, chosen: Chosen, days: Period) -> Spend:
        spend, shapes = Spend(), self._shapes(chosen.products, days)
        aged = frozenset(filter(self._book.rents_by_age, chosen.products))
        alike = chosen.products - aged
        monthly = frozenset(p for p in alike if longest_interval(self._book, [p]) is month_of)
        # Month by month, a year's lines come in hundreds of shapes, and not in tens of thousands.
        months = (month.overlap(days) or month for month in months_in(days))
        for products, part in [*((monthly, month) for month in months), (alike - monthly, days)]:
            some = chosen._replace(products=products)
            for shape, count in _cut(shapes, some, _with_eve(part)).items():
                spend.add(self._rentals(shape, part), count)
        if aged:
            lines = self.each(chosen._replace(products=aged), days, EVERY_ID)
            for _, rentals in self.rentals_of_each(lines, days):
                spend.add(rentals)
        return spend

    def rentals_of_each(
        self, lines: dict[int, Shape], days: Period
    ) -> Iterator[tuple[int, list[Rated]]]:
        by_age = self._book.rents_by_age
        aged = {pk for pk, shape in lines.items() if any(by_age(s.line.product) for s in shape)}
        yield from (
            (pk, self._rentals(shape, days)) for pk, shape in lines.items() if pk not in aged
        )
        for service, history in self._tallies.histories(aged):
            yield service, self._rentals(lines[service], days, history.until(days.last_day).steps)

    def _shapes(self, products: frozenset[str], days: Period) -> Counter[Shape]:
        days = _with_eve(days)
        for (read, window), shapes in self._read.items():
            if products <= read and window.overlap(days) == days:
                return shapes
        self._read[products, days] = self._tallies.shapes(products, days)
        return self._read[products, days]

    def _rentals(self, shape: Shape, days: Period, steps: Sequence[Step] = ()) -> list[Rated]:
        rated = self._rater(days.start).rentals(shape, since=year_of(days.start).start, steps=steps)
        return [r for r in rated if (r.since if isinstance(r, Held) else r.period.start) < days.end]

    def _rater_from(self, first_day: date) -> LineRater:
        # A cut-off at the year's end brings every interval into sight, in advance or in arrears.
        account, cutoff = self._account, year_of(first_day).end
        return LineRater(
            account.network, operator=account.operator.pk, billed_from=first_day, cutoff=cutoff
        )


def days_of(shape: Shape, days: Period) -> int:
    return sum(own.days for spell in shape if (own := spell.period.overlap(days)))


def _with_eve(days: Period) -> Period:
    return Period(days.start - DAY, days.end)


def _own(shape: Shape, chosen: Chosen, days: Period) -> Shape:
    return tuple(
        Spell(line, cut)
        for line, period, _ in shape
        if line.product in chosen.products
        and (cut := period.overlap(days))
        and chosen.includes(line)
    )


def _cut(shapes: Counter[Shape], chosen: Chosen, days: Period) -> Counter[Shape]:
    found: Counter[Shape] = Counter()
    for shape, count in shapes.items() if chosen.products else ():
        if own := _own(shape, chosen, days):
            found[own] += count
    return found
