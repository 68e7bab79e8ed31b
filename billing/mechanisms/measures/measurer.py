"""Taking an operator's measures, and rating them."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date
from fractions import Fraction
from functools import cached_property

from billing.mechanisms.account import Account
from billing.mechanisms.measures.arithmetic import (
    Extent,
    Measured,
    can_come_to_something,
    held,
    rate_measure,
    target_met,
)
from billing.mechanisms.measures.lines import EVERY_ID, Chosen, CountedLines, Spend, days_of
from billing.mechanisms.measures.orders import count_orders
from billing.mechanisms.measures.working import TargetMet
from billing.mechanisms.percentile.mechanism import tariff_on, usage_of
from billing.rules.charges import Rated
from orders.rules.situation import RuleSituation
from orders.tallies import Ids, Shape, Tallies
from pricing.rules.dependence import Dependence, On
from pricing.rules.measures import Gauge, Measure, measures_coded
from pricing.rules.prices import Unpriced
from wholesale.values.money import ZERO
from wholesale.values.periods import Period, months_in


def periods_of(rule: Measure, days: Period) -> Iterator[Period]:
    """Each whole period of the rule that the days touch."""
    period = rule.period_of(days.start)
    while period.start < days.end and days.days > 0:
        yield period
        period = rule.period_of(period.end)


class Measurer:
    """For one operator. A charge that another measure counts as spend is worked out once."""

    def __init__(self, account: Account) -> None:
        self._account, self._book = account, account.book
        of_rentals = map(self._book.rental_dependence, self._book.products)
        reads = Dependence.all(
            [*of_rentals, *map(self._book.dependence, self._book.rules(Measure))]
        )
        self._tallies = Tallies(account.operator, self._book, reads.named(On.FACT))
        self.lines = CountedLines(account, self._tallies)
        self._rated: dict[tuple[str, Period], list[Rated]] = {}
        self._targets: dict[tuple[str, Period], TargetMet | None] = {}

    @classmethod
    def of(cls, account: Account) -> "Measurer":
        if cls not in account.remembered:
            account.remembered[cls] = cls(account)
        return account.remembered[cls]

    @cached_property
    def ranges(self) -> list[Ids]:
        return self._account.service_ranges()

    def charges(self, code: str, period: Period, ids: Ids = EVERY_ID) -> list[Rated]:
        """Under the version that is in force. `ids` narrows a measure of each line."""
        versions = measures_coded(self._book, code)
        rule = next((one for one in versions if one.is_in_force(period.start)), None)
        if rule is None or (days := self.billed_days(period)).days <= 0:
            return []
        # A rental on a count is never prorated, so one for a period under way is not ours.
        if rule.is_in_advance and period.start < days.start:
            return []
        if rule.is_by_line:
            return list(self._of_each_line(rule, period, ids))
        if (code, period) not in self._rated:
            try:
                charge: Rated | None = self._of_account(rule, period)
            except Unpriced as error:
                charge = held(rule, period, error)
            self._rated[code, period] = [charge] if charge else []
        return self._rated[code, period]

    def billed_days(self, period: Period) -> Period:
        """Those since the operator's first, and before its account was closed."""
        start, end = self._account.billed_days(period)
        return Period(start, min(end, self._account.closed_from))

    def binds(self, rule: Measure, period: Period) -> bool:
        """Whether the operator is under the rule for a period. Raises Unpriced."""
        here = self._account.on(period.start)
        return rule.applies(here) and (rule.is_by_line or can_come_to_something(rule, here))

    def extent(self, rule: Measure, period: Period) -> Extent:
        days = period if rule.is_in_advance else self.billed_days(period)
        if not rule.is_pooled:
            return Extent(period, days)
        chosen = self.lines.choose([rule.lines], period.start)
        return Extent(period, days, self.lines.line_days(chosen, days))

    def measure(self, gauge: Gauge, period: Period, until: date | None = None) -> Measured:
        """Of the whole account: over the period, or its days before `until`. Raises Unpriced."""
        days = self.billed_days(Period(period.start, until or period.end))
        if gauge.of == "orders":
            counted, in_share = map(
                Fraction, count_orders(self._account, self._tallies, gauge, days)
            )
            if gauge.share:
                return Measured(
                    of="orders", value=in_share, whole=counted, what="the orders that qualify"
                )
            return Measured(of="orders", value=counted, what="the orders")
        of_all = self._of_lines(gauge, self.lines.choose([gauge.lines], period.start), days)
        if not gauge.share:
            return of_all
        share = self._of_lines(gauge, self.lines.choose(gauge.selections(), period.start), days)
        what = f"the qualifying part of {of_all.what}"
        return replace(share, whole=of_all.value, what=what, lacking=of_all.lacking)

    def _of_account(self, rule: Measure, period: Period) -> Rated | None:
        if not self.binds(rule, period):
            return None
        if not (target := self._target(rule, period)) and rule.target:
            return None
        measured, here = self.measure(rule, period), self._account.on(period.start)
        return rate_measure(rule, measured, self.extent(rule, period), here, target)

    def _target(self, rule: Measure, period: Period) -> TargetMet | None:
        if rule.target and (rule.code, period) not in self._targets:
            measured, here = self.measure(rule.target, period), self._account.on(period.start)
            self._targets[rule.code, period] = target_met(rule.target, measured, here)
        return self._targets.get((rule.code, period))

    def _of_lines(self, gauge: Gauge, chosen: Chosen, days: Period) -> Measured:
        if gauge.of == "spend":
            spend = self.lines.rentals_of_all(chosen, days) if gauge.rentals else Spend()
            spend.add(self._added(gauge, days))
            return _spent(spend)
        if gauge.of == "readings":
            used, counts = self._readings(gauge, chosen, days, EVERY_ID)
            return _used(gauge, sum(used.values(), Fraction(0)), counts.total())
        what = "the lines in service on average"
        if gauge.on != "average":
            day = days.start if gauge.on == "first-day" else days.last_day
            days, what = Period.through(day, day), f"the lines in service on {day}"
        lines = Fraction(self.lines.line_days(chosen, days), days.days)
        return Measured(of="lines", value=lines, what=what)

    def _of_each_line(self, rule: Measure, period: Period, ids: Ids) -> Iterator[Rated]:
        days, chosen = self.billed_days(period), self.lines.choose([rule.lines], period.start)
        try:
            if not self.binds(rule, period):
                return
            if not (target := self._target(rule, period)) and rule.target:
                return
            lines = self.lines.each(chosen, days, ids)
            measured = self._measure_each(rule, chosen, lines, days, ids)
        except Unpriced as error:
            hold, any_line = held(rule, period, error), chosen._replace(includes=lambda line: True)
            yield from (replace(hold, service=pk) for pk in self.lines.each(any_line, days, ids))
            return
        # Lines that are alike, and used the same, owe the same.
        alike: dict[object, Rated | None] = {}
        for service, own in measured.items():
            key = lines[service], own.value, own.what, own.lacking, *own.parts.items()
            if key not in alike:
                alike[key] = self._of_line(rule, own, lines[service], Extent(period, days), target)
            if charge := alike[key]:
                yield replace(charge, service=service)

    def _of_line(
        self, rule: Measure, own: Measured, shape: Shape, extent: Extent, target: TargetMet | None
    ) -> Rated | None:
        period, days, _ = extent
        # As it first stood in the period. A line that left on its eve has only what it was billed.
        line = next((spell for spell in shape if spell.period.overlap(days)), shape[0]).line
        here = RuleSituation.of_line(self._account.network, line, period.start)
        try:
            if not can_come_to_something(rule, here):
                return None
            return rate_measure(rule, own, Extent(period, days, days_of(shape, days)), here, target)
        except Unpriced as error:
            return held(rule, period, error)

    def _measure_each(
        self, rule: Measure, chosen: Chosen, lines: dict[int, Shape], days: Period, ids: Ids
    ) -> dict[int, Measured]:
        in_service = [service for service, shape in lines.items() if days_of(shape, days)]
        if rule.of == "readings":
            used, counts = self._readings(rule, chosen, days, ids)
            wanted = (pk for pk in in_service if rule.has_minimum or pk in used)
            return {pk: _used(rule, used[pk], counts[pk]) for pk in wanted}
        spends = defaultdict(Spend, {service: Spend() for service in in_service})
        for service, rentals in self.lines.rentals_of_each(lines, days) if rule.rentals else ():
            if rentals:
                spends[service].add(rentals)
        for charge in self._added(rule, days, ids):
            if charge.service and charge.service in spends:
                spends[charge.service].add([charge])
        return {service: _spent(spend) for service, spend in spends.items()}

    def _readings(
        self, gauge: Gauge, chosen: Chosen, days: Period, ids: Ids
    ) -> tuple[dict[int, Fraction], Counter[int]]:
        """Each service's sum, and its number of readings."""
        used: dict[int, Fraction] = defaultdict(Fraction)
        counts: Counter[int] = Counter()
        for metered in self._tallies.readings(gauge.meter or "", chosen.products, days, ids):
            if chosen.includes(metered.line):
                used[metered.service] += metered.quantity
                counts[metered.service] += metered.readings
        return used, counts

    def _added(self, gauge: Gauge, days: Period, ids: Ids | None = None) -> Iterator[Rated]:
        """The charges of other rules that count as spend on those days."""
        for code in gauge.plus:
            for other in measures_coded(self._book, code)[:1]:
                each = [ids] if ids else self.ranges if other.is_by_line else [EVERY_ID]
                for period in periods_of(other, days):
                    if other.is_in_advance or self.billed_days(period).end <= days.end:
                        yield from (c for some in each for c in self.charges(code, period, some))
            yield from self._usage(code, days, ids)

    def _usage(self, code: str, days: Period, ids: Ids | None) -> Iterable[Rated]:
        for month in months_in(days):
            tariff = tariff_on(self._account, code, month.start)
            if tariff and self.billed_days(month).end <= min(days.end, self._account.cutoff):
                yield from usage_of(self._account, tariff, month, ids)


def _spent(spend: Spend) -> Measured:
    total, parts = sum(spend.parts.values(), ZERO), dict(sorted(spend.parts.items()))
    return Measured(
        of="spend", value=Fraction(total), what="the spend", parts=parts, lacking=spend.lacking
    )


def _used(gauge: Gauge, quantity: Fraction, readings: int) -> Measured:
    what = f"the {readings:,} readings" if readings != 1 else "the one reading"
    return Measured(of="readings", value=quantity, what=f"{what} of the meter {gauge.meter}")
