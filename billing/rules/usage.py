"""Pricing a month's percentile, and a line's minutes."""

import math
from collections.abc import Callable
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from billing.rules.charges import Held, Owed, Rated, Working, price_working
from billing.rules.traffic import Peak, Traffic
from orders.rules.situation import Situation
from pricing.rules.kinds import Kind
from pricing.rules.prices import Unpriced
from pricing.rules.usage import Allowance, Curve, Era
from wholesale.money import plain_fraction, plain_number, round_money
from wholesale.periods import Period


class Ports(NamedTuple):
    counts: dict[date, int]

    @property
    def mean(self) -> Fraction:
        return Fraction(sum(self.counts.values()), len(self.counts) or 1)


class Metered(NamedTuple):
    """A month's usage, and what it was worked out from. There is no charge for no traffic."""

    traffic: Traffic
    charge: Rated | None
    mbps: Fraction = Fraction(0)
    ports: Fraction = Fraction(0)


def rate_traffic(
    traffic: Traffic, *, account: Situation, ports_on: Callable[[date], int], accepted: bool
) -> Metered:
    """`account` is the operator on the month's first day."""
    tariff, month = traffic.tariff, traffic.grid.month

    def held(reason: str, *, acceptable: bool = False) -> Metered:
        return Metered(
            traffic,
            Held(
                key=f"{month.start:%Y-%m}",
                item=tariff.code,
                since=month.start,
                reason=f"{tariff.name} for {month.start:%B %Y}: {reason}",
                anchor=month.start,
                acceptable=acceptable,
            ),
        )

    if (era := tariff.era_of(month.start)) is None:
        return held("the price book has no model for that month")
    if traffic.is_thin and not accepted:
        sampled = f"{traffic.present:,} of {traffic.expected:,} intervals are sampled"
        return held(f"{sampled}, which is under {tariff.least_sampled}%", acceptable=True)
    if not (peak := traffic.peak()) or not peak.mbps:
        return Metered(traffic, None)

    by_day = (
        [peak.at.date()] if tariff.ports_on == "percentile-day" else [month.start, month.last_day]
    )
    ports = Ports({day: ports_on(day) for day in by_day} if tariff.ports else {})
    try:
        if era.curve:
            quantity, price, pricing = _by_port(era.curve, peak, ports)
        else:
            quantity, price, pricing = _by_rate(era, peak, account)
    except Unpriced as error:
        return held(str(error))

    amount = round_money(quantity * Fraction(price))
    charge = Owed(
        key=f"{month.start:%Y-%m}",
        kind=Kind.USAGE,
        item=tariff.code,
        description=tariff.name,
        period=month,
        quantity=Decimal(plain_fraction(quantity)),
        unit_price=price,
        amount=amount,
        anchor=month.start,
        working={
            **_sampling(traffic, peak),
            **({"accepted": True} if traffic.is_thin else {}),
            **({"section": era.section} if era.section else {}),
            **pricing,
            "amount": str(amount),
        },
    )
    return Metered(traffic, charge if amount else None, peak.mbps, ports.mean)


def _sampling(traffic: Traffic, peak: Peak) -> Working:
    tariff = traffic.tariff
    return {
        "how": "percentile",
        "rule": tariff.name,
        "tariff": tariff.code,
        "month": f"{traffic.grid.month.start:%Y-%m}",
        "minutes": tariff.minutes,
        "weights": {name: plain_number(weight) for name, weight in tariff.weights.items()},
        "circuits": traffic.circuits,
        "expected": traffic.expected,
        "present": traffic.present,
        "dropped": peak.dropped,
        "percentile": plain_number(tariff.percentile),
        "mbps": plain_fraction(peak.mbps),
        "at": peak.at.isoformat(sep=" ", timespec="minutes"),
        "hourly_kbps": traffic.hourly_peaks(),
    }


def _by_port(curve: Curve, peak: Peak, ports: Ports) -> tuple[Fraction, Decimal, Working]:
    if not ports.mean:
        raise Unpriced("there is traffic, and no ports to share it")
    kbps = peak.mbps * 1000 / ports.mean
    step = math.ceil(kbps / curve.step) * curve.step
    price, formula = curve.price(step)
    working = {
        "counts": {str(day): count for day, count in ports.counts.items()},
        "ports": plain_fraction(ports.mean),
        "kbps": plain_fraction(kbps, 4),
        "step": step,
        "steps_of": curve.step,
        "formula": formula,
        "price": str(price),
    }
    return ports.mean, price, working


def _by_rate(era: Era, peak: Peak, account: Situation) -> tuple[Fraction, Decimal, Working]:
    item = account.book.items[era.item or ""]
    row, price = item.price_on(account.day, account.selector(item))
    quantity = peak.mbps * (1000 if era.unit == "kbps" else 1)
    return (
        quantity,
        price,
        {"quantity": plain_fraction(quantity), "unit": era.unit, **price_working(item, row)},
    )


def rate_minutes(
    rule: Allowance,
    *,
    account: Situation,
    month: Period,
    service: int,
    minutes: Decimal,
    sessions: int,
) -> Rated | None:
    """Neither the allowance nor the cap is prorated."""
    if (beyond := minutes - rule.included) <= 0:
        return None
    item, key = account.book.items[rule.item], f"{month.start:%Y-%m}"
    try:
        row, price = item.price_on(month.start, account.selector(item))
    except Unpriced as error:
        return Held(
            key=key,
            item=item.code,
            since=month.start,
            reason=str(error),
            anchor=month.start,
            service=service,
        )
    uncapped = round_money(beyond * price)
    amount = min(uncapped, round_money(rule.cap or uncapped))
    if not amount:
        return None
    return Owed(
        key=key,
        kind=Kind.USAGE,
        item=item.code,
        description=item.name,
        period=month,
        quantity=beyond,
        unit_price=price,
        amount=amount,
        anchor=month.start,
        service=service,
        working={
            "how": "minutes",
            "rule": rule.name,
            "month": key,
            "sessions": sessions,
            "minutes": plain_number(minutes),
            "included": plain_number(rule.included),
            **price_working(item, row),
            "uncapped": str(uncapped),
            "amount": str(amount),
        },
    )
