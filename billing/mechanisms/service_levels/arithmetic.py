"""Days of delay, and what they pay."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from math import prod
from typing import Any, NamedTuple

from billing.mechanisms.rentals.arithmetic import factors_of, factors_working
from billing.mechanisms.service_levels.working import DelayWorking
from billing.rules.charges import Held, Owed, Rated, price_working
from orders.rules.situation import RuleSituation
from pricing.rules.conditions import resolve
from pricing.rules.kinds import Kind
from pricing.rules.prices import Unpriced
from pricing.rules.service_levels import LateOrder, LateRepair, ServiceLevel
from wholesale.values.money import round_money
from wholesale.values.periods import DAY, Period


class Repair(NamedTuple):
    """A fault that has been restored."""

    id: int
    reference: str
    service: int
    reported: date
    restored: date
    paused_days: int


def rate_late_order(situation: RuleSituation) -> Iterator[Rated]:
    assert situation.order
    order, day = situation.order, situation.day
    for rule in situation.rules(LateOrder):
        key = f"{order.id}/late/{rule.item}"
        try:
            promised = resolve(rule.promised, situation) if rule.applies(situation) else None
            if isinstance(promised, date) and (
                paid := _compensate(rule, situation, key, promised, day, order=order.reference)
            ):
                yield replace(paid, order=order.id)
        except Unpriced as error:
            yield replace(_held(rule, key, day, error), order=order.id)


def rate_repair(situation: RuleSituation, repair: Repair) -> Iterator[Rated]:
    """`situation` is the line on the day of the report."""
    _, reference, service, reported, restored, paused = repair
    month = restored.replace(day=1)
    for rule in situation.rules(LateRepair):
        # The month is in the key so that a row is always found in the window that its day is in.
        key = f"{repair.id}/{month:%Y-%m}/{rule.item}"
        rated: Rated | None = None
        try:
            if rule.applies(situation):
                rated = _compensate(
                    rule, situation, key, reported, restored, paused, fault=reference
                )
        except Unpriced as error:
            rated = _held(rule, key, restored, error)
        if rated:
            yield replace(rated, anchor=month, service=service)


def _held(rule: ServiceLevel, key: str, day: date, error: Unpriced) -> Held:
    return Held(key=key, item=rule.item, since=day, reason=str(error), kind=Kind.COMPENSATION)


def _compensate(
    rule: ServiceLevel,
    situation: RuleSituation,
    key: str,
    after: date,
    through: date,
    paused: int = 0,
    **subject: Any,
) -> Owed | None:
    """Raises Unpriced, but only if there are days to pay for."""
    calendar, by_workdays = situation.book.calendar, rule.unit == "workdays"
    counted = calendar.workdays_after(after, through) if by_workdays else (through - after).days
    if counted <= paused:
        return None
    if (allowed := situation.number(rule.allowed)) is None:
        raise Unpriced(
            f"{rule.name} allows the days in {str(rule.allowed)[1:]}, which is not given"
        )
    late = counted - max(int(allowed), 0) - paused
    days, factors = min(late, rule.most or late), tuple(map(abs, factors_of(rule, situation)))
    if days <= 0 or not factors:
        return None
    item = situation.item_of(rule)
    row, price = item.price_on(situation.day, situation.selector(item, rule.select))
    quantity = Decimal(prod(factors)) * days
    if not (amount := round_money(-abs(Fraction(price)) * Fraction(quantity))):
        return None
    each_day = Period.through(after + DAY, through).each_day() if by_workdays else ()
    weekdays = (day for day in each_day if day.weekday() < 5)
    return Owed(
        key=key,
        kind=Kind.COMPENSATION,
        item=item.code,
        description=item.name,
        period=Period.through(through, through),
        quantity=quantity,
        unit_price=-abs(price),
        amount=amount,
        working=DelayWorking(
            **price_working(item, row),
            **factors_working(factors),
            **subject,
            after=after,
            through=through,
            workdays=by_workdays,
            holidays=tuple(day for day in weekdays if not calendar.is_workday(day)),
            counted=counted,
            allowed=counted - paused - late,
            paused=paused,
            most=rule.most if days < late else None,
            days=days,
            amount=str(amount),
            rule=rule.name,
        ).stored(),
    )
