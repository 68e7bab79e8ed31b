"""Rentals: by the day, one charge for each run of days at one price."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from math import prod
from typing import NamedTuple

from billing.mechanisms.rentals.working import RentalWorking
from billing.rules.charges import Held, Owed, Rated, StoredWorking, price_working
from orders.rules.records import Line, Spell, Step
from orders.rules.situation import Network, RuleSituation
from pricing.rules.conditions import resolve
from pricing.rules.intervals import INTERVALS, longest_interval
from pricing.rules.kinds import Kind
from pricing.rules.mechanisms import ChargeRule, Rental
from pricing.rules.prices import Item, Price, Unpriced
from wholesale.values.money import plain_number, round_money, round_to
from wholesale.values.periods import DAY, Period, months_in

# What ends the key of a rental, by the months of its interval.
_KEY_ENDINGS = {1: "", 3: "/q", 12: "/y"}


class Rent(NamedTuple):
    """One item that a line rents on a day."""

    rule: str
    product: str
    item: Item
    billed: str
    factors: tuple[Decimal, ...]
    price: Price | None
    reason: str = ""  # why there is no price
    # Where not even the item could be worked out, those that it might be.
    might_be: frozenset[str] = frozenset()
    in_arrears: bool = False
    days_in_year: int | None = None

    @property
    def is_daily(self) -> bool:
        return self.item.is_daily or bool(self.days_in_year)

    @property
    def day_price(self) -> Fraction:
        """Unrounded, of one that `is_daily`."""
        return self.listed_price * self._day_share

    @property
    def _day_share(self) -> Fraction:
        if self.item.is_daily or not self.days_in_year:
            return Fraction(1)
        return Fraction(self.item.times_a_year, self.days_in_year)

    @property
    def quantity(self) -> Decimal:
        return Decimal(prod(self.factors))

    def unit_price(self, months: int) -> Fraction:
        """Unrounded: a yearly price is a twelfth a month."""
        return self.listed_price * Fraction(months * self.item.times_a_year, 12)

    @property
    def listed_price(self) -> Fraction:
        assert self.price and self.price.amount is not None
        return Fraction(self.price.amount)

    def working(self, months: int | None) -> StoredWorking:
        """With no months, of its price for a day."""
        assert self.price
        working = price_working(self.item, self.price)
        if months and (share := Fraction(months * self.item.times_a_year, 12)) != 1:
            working["share"] = f"/{share.denominator}" if share < 1 else f" x {share}"
        elif not months and self._day_share != 1:
            times = f" x {self.item.times_a_year}" * (self.item.times_a_year > 1)
            working["share"] = f"{times}/{self.days_in_year}"
        return working | factors_working(self.factors)

    def continues(self, earlier: "Rent") -> bool:
        """A new row at the same amount, or a change of facts that costs nothing, ends no run."""

        def cost(rent: Rent) -> tuple[object, ...]:
            amount = rent.price.amount if rent.price else None
            terms = rent.item.per, rent.in_arrears, rent.days_in_year
            return rent.product, rent.quantity, amount, terms

        return cost(self) == cost(earlier)


def factors_of(rule: ChargeRule, situation: RuleSituation) -> tuple[Decimal, ...]:
    """What the price is multiplied by. Empty where there is nothing to charge."""
    factors = [situation.number(operand) for operand in (rule.quantity, *rule.times)]
    return tuple(filter(None, factors)) if all(factors) else ()


def factors_working(factors: Sequence[Decimal]) -> StoredWorking:
    shown = [plain_number(factor) for factor in factors if factor != 1]
    return {"times": shown} if shown else {}


def rents_on(situation: RuleSituation, counted: str = "") -> Iterator[Rent]:
    """Under every rule, or under those that count in one way."""
    assert situation.line
    for rule in situation.rules(Rental):
        if counted in ("", rule.counted) and (rent := _rent(rule, situation)):
            yield rent


def _rent(rule: Rental, situation: RuleSituation) -> Rent | None:
    assert situation.line
    product, reason, price = situation.line.product, "", None
    factors: tuple[Decimal, ...] = ()
    try:
        if not rule.applies(situation) or not (factors := factors_of(rule, situation)):
            return None
    except Unpriced as error:
        reason = str(error)
    try:
        if (billed := str(resolve(rule.billed, situation))) not in INTERVALS:
            raise Unpriced(f"{rule.name} is billed by {str(rule.billed)[1:]}, which is not given")
        item = situation.item_of(rule)
    except Unpriced as error:
        unknown = Item(code=product, name="", per="month")
        items = frozenset(situation.book.charged(rule, product))
        reason = reason or str(error)
        return Rent(
            rule.name, product, unknown, "monthly", (), None, reason, items, rule.in_arrears
        )
    try:
        if not reason:
            price, _ = item.price_on(situation.day, situation.selector(item, rule.select))
    except Unpriced as error:
        reason = str(error)
    rent = Rent(rule.name, product, item, billed, factors, price, reason)
    return rent._replace(in_arrears=rule.in_arrears, days_in_year=rule.days_in_year)


class Run(NamedTuple):
    """Days of one interval at one price."""

    rent: Rent
    days: Period
    interval: Period

    @property
    def due(self) -> date:
        """The first cut-off that carries it."""
        return self.interval.end if self.rent.in_arrears else self.interval.start

    @property
    def key(self) -> str:
        rent, month = self.rent, f"{self.interval.start:%Y-%m}"
        if rent.might_be:
            return f"{rent.rule}/{month}"
        return f"{rent.item.code}/{month}{_KEY_ENDINGS[INTERVALS[rent.billed][1]]}"

    @property
    def unit_price(self) -> Fraction:
        """A daily price is shown as that of the whole interval, so that quantities stay lines."""
        rent = self.rent
        if rent.is_daily:
            return rent.day_price * self.interval.days
        return rent.unit_price(INTERVALS[rent.billed][1])

    @property
    def exact(self) -> Fraction:
        return self.unit_price * Fraction(self.rent.quantity) * self.days.days / self.interval.days

    def working(self) -> StoredWorking:
        """The fields of a `RentalSum`."""
        rent = self.rent
        return rent.working(None if rent.is_daily else INTERVALS[rent.billed][1]) | {
            "days": self.days.days,
            "of": None if rent.is_daily else self.interval.days,
            "due": self.due if rent.in_arrears else None,
        }


# Further days at which to split a line's rentals, given the line and all the days in question.
Splits = Callable[[Line, Period], Sequence[date]]


def rate_rentals(
    network: Network,
    spells: Iterable[Spell],
    *,
    billed_from: date,
    intervals: Period,
    steps: Sequence[Step] = (),
    splits: Splits | None = None,
) -> list[Rated]:
    """One operator's rentals on a service, for the intervals that start inside `intervals`.

    One in arrears must also have ended by their last day. `steps` are needed only where a rental
    depends on the service's history.
    """
    runs = rental_runs(
        network, spells, billed_from=billed_from, intervals=intervals, steps=steps, splits=splits
    )
    return charges_for(runs)


def rental_runs(
    network: Network,
    spells: Iterable[Spell],
    *,
    billed_from: date,
    intervals: Period,
    steps: Sequence[Step] = (),
    splits: Splits | None = None,
) -> list[Run]:
    runs: dict[tuple[str, str, Period], list[tuple[Rent, Period]]] = {}
    for spell in spells:
        last = longest_interval(network.book, [spell.line.product])(intervals.last_day)
        reach = Period(max(intervals.start, billed_from), last.end)
        for rent, steady in (
            *_daily(network, spell, reach, steps, splits(spell.line, reach) if splits else ()),
            *_month_ends(network, spell, reach, steps),
        ):
            interval_of = INTERVALS[rent.billed][0]
            for interval in sorted({interval_of(month.start) for month in months_in(steady)}):
                days = steady.overlap(interval)
                if days and intervals.includes(interval.start):
                    _extend(runs.setdefault((rent.rule, rent.item.code, interval), []), rent, days)
    found = (Run(rent, days, key[2]) for key, same in runs.items() for rent, days in same)
    return [run for run in found if run.due < intervals.end]


def charges_for(runs: Iterable[Run]) -> list[Rated]:
    return [charge for charge in map(_charge, runs) if isinstance(charge, Held) or charge.amount]


def _daily(
    network: Network, spell: Spell, reach: Period, steps: Sequence[Step], splits: Sequence[date]
) -> Iterator[tuple[Rent, Period]]:
    if not (active := spell.period.overlap(reach)):
        return
    dependence = network.book.rental_dependence(spell.line.product)
    for day, end in active.split_at([*splits, *(step.day for step in steps)]):
        earlier = [step for step in steps if step.day <= day]
        while day < end:
            situation = RuleSituation.of_line(network, spell.line, day, earlier)
            steady = Period(day, min(dependence.next_turn(situation), end))
            yield from ((rent, steady) for rent in rents_on(situation, "daily"))
            day = steady.end


def turns_by_trial(network: Network, line: Line, days: Period) -> list[date]:
    """The days on which a line's rents differ from the day before, found by rating every one."""
    rents = (
        (day, [*rents_on(RuleSituation.of_line(network, line, day))]) for day in days.each_day()
    )
    return [day for (_, was), (day, now) in pairwise(rents) if now != was]


def _month_ends(
    network: Network, spell: Spell, reach: Period, steps: Sequence[Step]
) -> Iterator[tuple[Rent, Period]]:
    if all(rule.counted == "daily" for rule in network.book.rules_for(Rental, spell.line.product)):
        return
    for month in months_in(reach):
        counted_on = month.start - DAY
        if reach.includes(month.start) and spell.period.includes(counted_on):
            earlier = [step for step in steps if step.day <= counted_on]
            situation = RuleSituation.of_line(network, spell.line, month.start, earlier)
            situation.aged_to = counted_on
            yield from ((rent, month) for rent in rents_on(situation, "month-end"))


def _extend(runs: list[tuple[Rent, Period]], rent: Rent, days: Period) -> None:
    if runs and runs[-1][1].end == days.start and rent.continues(runs[-1][0]):
        rent, earlier = runs.pop()
        days = Period(earlier.start, days.end)
    runs.append((rent, days))


def _charge(run: Run) -> Rated:
    rent, days, interval = run
    if rent.price is None:
        return Held(
            key=run.key,
            item=rent.item.code,
            since=days.start,
            reason=rent.reason,
            anchor=interval.start,
            until=days.end,
            items=rent.might_be,
        )
    amount = round_money(run.exact)
    return Owed(
        key=run.key,
        kind=Kind.RENTAL,
        item=rent.item.code,
        description=rent.item.name,
        period=days,
        quantity=rent.quantity,
        unit_price=round_to(run.unit_price, 7),
        amount=amount,
        anchor=interval.start,
        working=RentalWorking(**run.working(), amount=str(amount), rule=rent.rule).stored(),
    )
