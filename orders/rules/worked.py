"""How each method of a book's [[value]] is worked out."""

import math
from collections.abc import Iterator
from datetime import date, datetime, time
from decimal import Decimal
from typing import TYPE_CHECKING

from pricing.rules.conditions import Operand, Value, resolve, variable_in, yes_no
from pricing.rules.prices import Unpriced
from pricing.rules.values import Between, Cases, Earlier, Excess, HasPrice, Multiply, Total
from wholesale.money import round_to
from wholesale.periods import months_between

if TYPE_CHECKING:
    from orders.rules.situation import Situation


def work_out(value: object, here: "Situation") -> Value:
    match value:
        case Cases():
            case = next((case for case in value.cases if case.applies(here)), None)
            return resolve(case.value, here) if case else None
        case Excess():
            return _excess(value, here)
        case Multiply():
            factors = [here.number(operand) for operand in value.of]
            return None if None in factors else Decimal(math.prod(f or 0 for f in factors))
        case Between():
            return _between(value, here)
        case HasPrice():
            return _has_price(value, here)
        case Total():
            return sum(_amounts_of_lines(value, here), Decimal(0))
        case Earlier():
            return _earlier(value, here)
    raise TypeError(value)


def _excess(rule: Excess, here: "Situation") -> Decimal | None:
    amount, allowance = here.number(rule.of), here.number(rule.beyond)
    if amount is None or allowance is None:
        return None
    amount -= sum(here.number(operand) or 0 for operand in rule.less)
    if rule.round:
        amount = Decimal(math.ceil(amount)) if rule.round == "up" else round_to(amount, 0)
    return max(amount - allowance, Decimal(0))


def _between(rule: Between, here: "Situation") -> Decimal | None:
    start, end = resolve(rule.start, here), resolve(rule.end, here)
    if not (isinstance(start, date) and isinstance(end, date)):
        return None
    if rule.unit == "minutes":
        first, second = _moment(start, rule.start, here), _moment(end, rule.end, here)
        return Decimal(int((second - first).total_seconds())) / 60 if first and second else None
    if rule.unit == "workdays":
        return Decimal(here.book.calendar.workdays_after(start, end))
    return Decimal((end - start).days)


def _moment(day: date, operand: Operand, here: "Situation") -> datetime | None:
    clock = here[f"{name}.time"] if (name := variable_in(operand)) else time()
    return datetime.combine(day, clock) if isinstance(clock, time) else None


def _has_price(rule: HasPrice, here: "Situation") -> str:
    item = here.book.items[rule.item]
    try:
        return yes_no(item.row_on(here.day, here.selector(item)))
    except Unpriced:
        return "no"


def _amounts_of_lines(rule: Total, here: "Situation") -> Iterator[Decimal]:
    for line, period, lines in here.network.estate(here.operator, here.book.products_for(rule)):
        if period.includes(here.day) and rule.applies(
            other := here.of_line(here.network, line, here.day)
        ):
            yield (
                (other.number(rule.of) or Decimal(0))
                * lines
                * (line.quantity if rule.per == "unit" else 1)
            )


def _earlier(rule: Earlier, here: "Situation") -> Decimal | None:
    steps = here.earlier
    before = (here.at_step(here.network, step, steps[:at]) for at, step in enumerate(steps))
    matching = [then for then in before if rule.applies(then)]
    if rule.take == "count":
        return Decimal(len(matching))
    if rule.take == "months_since":
        return Decimal(months_between(matching[-1].day, here.aged_to)) if matching else None
    numbers = (then.number(rule.of) for then in matching)
    return max((number for number in numbers if number is not None), default=None)
