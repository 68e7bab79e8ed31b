"""Pricing a month's percentile."""

import math
from collections.abc import Callable
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from billing.mechanisms.percentile.traffic import Peak, Traffic
from billing.mechanisms.percentile.working import ByPortWorking, ByRateWorking
from billing.rules.charges import Held, Owed, Rated, StoredWorking, price_working
from orders.rules.situation import RuleSituation
from pricing.rules.kinds import Kind
from pricing.rules.prices import Unpriced
from pricing.rules.usage import Curve, Era, Percentile
from wholesale.values.money import plain_fraction, plain_number, round_money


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
    traffic: Traffic,
    *,
    account: RuleSituation,
    ports_on: Callable[[date], int],
    accepted: bool,
    circuit: int | None = None,
) -> Metered:
    """`account` is the operator on the month's first day, with the line of a `circuit`."""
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
                service=circuit,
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
            commit = _commit(tariff, account)
            if peak.mbps <= commit:
                return Metered(traffic, None, peak.mbps)
            quantity, price, pricing = _by_rate(era, peak.mbps - Fraction(commit), account)
            pricing["commit"] = "" if tariff.commit is None else plain_number(commit)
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
        service=circuit,
        working=(ByPortWorking if era.curve else ByRateWorking)(
            **_sampling(traffic, peak),
            accepted=traffic.is_thin,
            **{"section": era.section} | pricing,
            amount=str(amount),
        ).stored(),
    )
    return Metered(traffic, charge if amount else None, peak.mbps, ports.mean)


def _sampling(traffic: Traffic, peak: Peak) -> StoredWorking:
    tariff = traffic.tariff
    return {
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


def _by_port(curve: Curve, peak: Peak, ports: Ports) -> tuple[Fraction, Decimal, StoredWorking]:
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


def _commit(tariff: Percentile, account: RuleSituation) -> Decimal:
    commit = Decimal(0) if tariff.commit is None else account.number(tariff.commit)
    if commit is None:
        raise Unpriced(f"its commit is {str(tariff.commit)[1:]}, which is not given")
    return commit


def _by_rate(
    era: Era, mbps: Fraction, account: RuleSituation
) -> tuple[Fraction, Decimal, StoredWorking]:
    item = account.book.items[era.item or ""]
    row, price = item.price_on(account.day, account.selector(item))
    quantity = mbps * (1000 if era.unit == "kbps" else 1)
    return (
        quantity,
        price,
        {"quantity": plain_fraction(quantity), "unit": era.unit, **price_working(item, row)},
    )
