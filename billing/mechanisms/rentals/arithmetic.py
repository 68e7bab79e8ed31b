"""Rentals: in advance, by the day, one charge for each run of days at one price."""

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
from pricing.rules.kinds import Kind
from pricing.rules.mechanisms import ChargeRule, Rental
from pricing.rules.prices import Item, Price, Unpriced
from wholesale.values.money import plain_number, round_money, round_to
from wholesale.values.periods import DAY, Period, month_of, months_in, quarter_of

INTERVALS = {"monthly": (month_of, 1), "quarterly": (quarter_of, 3)}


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
        """With no months, of the price as it is listed."""
        assert self.price
        working = price_working(self.item, self.price)
        if months and (share := Fraction(months * self.item.times_a_year, 12)) != 1:
            working["share"] = f"/{share.denominator}" if share < 1 else f" x {share}"
        return working | factors_working(self.factors)

    def continues(self, earlier: "Rent") -> bool:
        """A new row at the same amount, or a change of facts that costs nothing, ends no run."""

        def cost(rent: Rent) -> tuple[object, ...]:
            amount = rent.price.amount if rent.price else None
            return rent.product, rent.quantity, amount, rent.item.per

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
        return Rent(rule.name, product, unknown, "monthly", (), None, reason or str(error), items)
    try:
        if not reason:
            price, _ = item.price_on(situation.day, situation.selector(item, rule.select))
    except Unpriced as error:
        reason = str(error)
    return Rent(rule.name, product, item, billed, factors, price, reason)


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

    `steps` are needed only where a rental depends on the service's history.
    """
    reach = Period(max(intervals.start, billed_from), quarter_of(intervals.last_day).end)
    runs: dict[tuple[str, str, Period], list[tuple[Rent, Period]]] = {}
    for spell in spells:
        for rent, steady in (
            *_daily(network, spell, reach, steps, splits(spell.line, reach) if splits else ()),
            *_month_ends(network, spell, reach, steps),
        ):
            interval_of = INTERVALS[rent.billed][0]
            for interval in sorted({interval_of(month.start) for month in months_in(steady)}):
                days = steady.overlap(interval)
                if days and intervals.includes(interval.start):
                    _extend(runs.setdefault((rent.rule, rent.item.code, interval), []), rent, days)
    rated = (_charge(rent, days, key[2]) for key, same in runs.items() for rent, days in same)
    return [charge for charge in rated if isinstance(charge, Held) or charge.amount]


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


def _charge(rent: Rent, days: Period, interval: Period) -> Rated:
    months = INTERVALS[rent.billed][1]
    key = f"{rent.item.code}/{interval.start:%Y-%m}" + ("/q" if months == 3 else "")
    if rent.price is None:
        return Held(
            key=f"{rent.rule}/{interval.start:%Y-%m}" if rent.might_be else key,
            item=rent.item.code,
            since=days.start,
            reason=rent.reason,
            anchor=interval.start,
            until=days.end,
            items=rent.might_be,
        )
    # A daily price is shown as the price of the whole interval, so that quantities stay lines.
    is_daily = rent.item.is_daily
    unit_price = rent.listed_price * interval.days if is_daily else rent.unit_price(months)
    amount = round_money(unit_price * Fraction(rent.quantity) * days.days / interval.days)
    return Owed(
        key=key,
        kind=Kind.RENTAL,
        item=rent.item.code,
        description=rent.item.name,
        period=days,
        quantity=rent.quantity,
        unit_price=round_to(unit_price, 7),
        amount=amount,
        anchor=interval.start,
        working=RentalWorking(
            **rent.working(None if is_daily else months),
            days=days.days,
            of=None if is_daily else interval.days,
            amount=str(amount),
            rule=rent.rule,
        ).stored(),
    )
