"""From what was measured to a charge: a limit, a price, then a ceiling."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from billing.mechanisms.measures.working import (
    Limit,
    MeasureWorking,
    Slice,
    SpentOn,
    Taken,
    TargetMet,
)
from billing.rules.charges import Held, Owed, price_working
from billing.rules.working import PriceUsed
from orders.rules.situation import RuleSituation
from pricing.rules.conditions import Scalar, as_text
from pricing.rules.measures import MONTHS, Band, Measure, Target
from pricing.rules.prices import Unpriced
from wholesale.values.money import Exact, plain_fraction, plain_price, round_money, round_to
from wholesale.values.periods import Period

_QUARTERS = ("first", "second", "third", "fourth")


@dataclass(frozen=True, kw_only=True)
class Measured:
    of: str
    value: Fraction
    what: str
    # Of which `value` is a share.
    whole: Fraction | None = None
    # Of spend: by each item's code and name.
    parts: Mapping[tuple[str, str], Decimal] = field(default_factory=dict)
    # Why some of it cannot be told yet. Then `value` is the rest.
    lacking: str = ""

    def figure(self, number: Exact) -> str:
        exact = Fraction(number)
        return plain_price(round_to(exact, 8)) if self.of == "spend" else plain_fraction(exact)

    def taken(self) -> Taken:
        return Taken(
            of=self.of,
            value=self.figure(self.value),
            whole="" if self.whole is None else self.figure(self.whole),
            what=self.what,
            parts=tuple(
                SpentOn(item=item, name=name, amount=str(amount))
                for (item, name), amount in self.parts.items()
            ),
        )


class Extent(NamedTuple):
    """How much of a period is in question."""

    period: Period
    # Those on which the operator is billed here.
    days: Period
    # Of one line, its days in service. Of an account, the sum of those of its lines.
    line_days: int = 0


class Threshold(NamedTuple):
    value: Fraction
    how: str = ""


def period_name(rule: Measure, period: Period) -> str:
    if rule.every == "quarter":
        return f"the {_QUARTERS[period.start.month // 3]} quarter of {period.start.year}"
    return f"{period.start:%B %Y}" if rule.every == "month" else str(period.start.year)


def key_of(rule: Measure, period: Period) -> str:
    return f"{period.start:%Y-%m}" + ("" if rule.every == "month" else f"/{rule.every}")


def can_come_to_something(rule: Measure, here: RuleSituation) -> bool:
    """False for an operator that has agreed no minimum, say, so that nothing need be counted."""
    needed = [rule.limit if rule.has_minimum else None, rule.percent]
    bounds = rule.target.bounds if rule.target else ()
    return all(here.number(one) for one in needed if one is not None) and all(
        here.number(bound) is not None for bound in bounds
    )


def target_met(target: Target, measured: Measured, here: RuleSituation) -> TargetMet | None:
    """Raises Unpriced where that cannot be told yet. A share of nothing meets no target."""
    low, high = (None if b is None else here.number(b) for b in (target.at_least, target.below))
    reached = measured.value
    if measured.whole is not None:
        reached = reached * 100 / (measured.whole or 1)
    is_met = (low is None or reached >= low) and (high is None or reached < high)
    if measured.lacking and not (is_met and high is None and measured.whole is None):
        raise Unpriced(measured.lacking)
    if not is_met or measured.whole == 0:
        return None
    return TargetMet(taken=measured.taken(), at_least=as_text(low), below=as_text(high))


def threshold_of(
    rule: Measure, measured: Measured, extent: Extent, here: RuleSituation
) -> Threshold | None:
    """Its allowance or its minimum. Raises Unpriced."""
    if rule.limit is None:
        return None
    if (given := here.number(rule.limit)) is None:
        raise Unpriced(f"its allowance is {str(rule.limit)[1:]}, which is not given")
    period, days, line_days = extent
    if measured.whole is not None:
        how = f"{as_text(given)}% of {measured.figure(measured.whole)}"
        return Threshold(Fraction(given) * measured.whole / 100, how)
    if rule.is_pooled:
        lines = Fraction(line_days, period.days)
        noun = "line" if lines == 1 else "lines"
        how = f"{measured.figure(given)} x {plain_fraction(lines)} {noun} on average"
        return Threshold(Fraction(given) * lines, how)
    if rule.prorated:
        return _for_days(given, measured.figure(given), line_days, period)
    # None of a minimum is owed for days on which the operator could spend nothing here.
    adds_up = rule.has_minimum and rule.of != "lines"
    return _for_days(given, measured.figure(given), days.days if adds_up else period.days, period)


def _for_days(whole: Decimal, written: str, days: int, period: Period) -> Threshold:
    how = f"{written} x {days}/{period.days} days" if days != period.days else ""
    return Threshold(Fraction(whole) * days / period.days, how)


def rate_measure(
    rule: Measure,
    measured: Measured,
    extent: Extent,
    here: RuleSituation,
    target: TargetMet | None = None,
) -> Owed | None:
    """`here` is the operator, or the line, on the period's first day. Raises Unpriced."""
    quantity = measured.value
    if not (quantity or rule.has_minimum or measured.lacking):
        return None
    if limit := threshold_of(rule, measured, extent, here):
        quantity = limit.value - quantity if rule.has_minimum else quantity - limit.value
    # A minimum that is met stays met, whatever the rest of the spend turns out to be.
    is_met = rule.has_minimum and quantity <= 0 and measured.whole is None
    if measured.lacking and not is_met:
        raise Unpriced(measured.lacking)
    if quantity <= 0:
        return None

    priced = [_price(rule, *one, measured, here) for one in _slices(rule, quantity, here)]
    uncapped = round_money(sum(exact for _, exact in priced))
    ceiling = _ceiling(rule, extent, here)
    size = min(uncapped, round_money(ceiling.value)) if ceiling else uncapped
    if not size:
        return None
    amount = -size if rule.is_credit else size
    working = MeasureWorking(
        rule=rule.name,
        period=period_name(rule, extent.period),
        taken=measured.taken(),
        limit=limit
        and Limit(is_minimum=rule.has_minimum, value=measured.figure(limit.value), how=limit.how),
        quantity=measured.figure(quantity),
        slices=tuple(one for one, _ in priced),
        uncapped=str(uncapped) if size != uncapped else "",
        ceiling_how=ceiling.how if ceiling and size != uncapped else "",
        target=target,
        amount=str(amount),
    )
    is_counted = rule.of != "spend"
    unit_price = None if is_counted else amount
    if rule.item and size == uncapped:
        unit_price = round_to(priced[0][1] / quantity, 7).copy_sign(amount)
    return Owed(
        key=key_of(rule, extent.period),
        kind=rule.kind,
        item=rule.item or rule.code,
        description=here.book.items[rule.item].name if rule.item else rule.name,
        period=extent.days,
        quantity=Decimal(plain_fraction(quantity)) if is_counted else Decimal(1),
        unit_price=unit_price,
        amount=amount,
        anchor=extent.period.start,
        working=working.stored(),
    )


def held(rule: Measure, period: Period, why: Unpriced) -> Held:
    return Held(
        key=key_of(rule, period),
        item=rule.item or rule.code,
        since=period.start,
        reason=f"{rule.name} for {period_name(rule, period)}: {why}",
        anchor=period.start,
    )


def _slices(
    rule: Measure, quantity: Fraction, here: RuleSituation
) -> Iterator[tuple[str, Band, Fraction]]:
    """Each with the name of its band."""
    if not rule.bands:
        percent = None if rule.item else here.number(_or_all(rule.percent))
        yield "", Band.model_construct(item=rule.item, percent=percent), quantity
    low = Decimal(0)
    for band in rule.bands:
        is_last = band.up_to is None or quantity <= band.up_to
        edges = [f"over {as_text(low)}"] * bool(low) + [f"up to {as_text(band.up_to)}"] * bool(
            band.up_to
        )
        name = ", ".join(edges)
        if rule.banding == "graduated":
            yield name, band, min(quantity, Fraction(band.up_to or quantity)) - Fraction(low)
        elif is_last:
            yield name, band, quantity if rule.banding == "volume" else Fraction(1)
        if is_last:
            return
        low = band.up_to or low


def _or_all(percent: Scalar | None) -> Scalar:
    return Decimal(100) if percent is None else percent


def _price(
    rule: Measure,
    name: str,
    band: Band,
    quantity: Fraction,
    measured: Measured,
    here: RuleSituation,
) -> tuple[Slice, Fraction]:
    used = None
    if band.item:
        item = here.book.items[band.item]
        row, price = item.price_on(here.day, here.selector(item))
        periods = Fraction(MONTHS[rule.every], item.months) if item.months else Fraction(1)
        share = (
            "" if periods == 1 else f"/{periods.denominator}" if periods < 1 else f" x {periods}"
        )
        used = PriceUsed(**price_working(item, row), share=share)
        exact = quantity * Fraction(price) * periods
    else:
        exact = quantity * Fraction(band.percent or 0) / 100
    return Slice(
        band=name,
        quantity=plain_fraction(quantity) if used else measured.figure(quantity),
        price=used,
        percent=as_text(band.percent),
        amount=plain_price(round_to(exact, 8)),
    ), exact


def _ceiling(rule: Measure, extent: Extent, here: RuleSituation) -> Threshold | None:
    if rule.ceiling is None or (most := here.number(rule.ceiling)) is None:
        return None
    days = extent.line_days if rule.prorated else extent.period.days
    return _for_days(max(most, Decimal(0)), plain_price(most), days, extent.period)
