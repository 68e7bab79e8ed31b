"""What promotions pay, and what they take back, as charges."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from billing.mechanisms.percentile.arithmetic import Metered
from billing.mechanisms.promotions.working import (
    ClawbackWorking,
    RebateWorking,
    RetentionWorking,
    TiersWorking,
)
from billing.rules.charges import Held, Owed, Rated, StoredWorking
from pricing.rules.kinds import Kind
from promotions.rules.clawback import Standing
from promotions.rules.tiers import Tier, price_per_port, spread
from wholesale.values.money import ZERO, plain_fraction, plain_number, plain_price, round_money
from wholesale.values.periods import DAY, Period


class Offer(NamedTuple):
    """A promotion as its charges name it. They share these, so an invoice shows them as one."""

    code: str
    name: str

    def charge(
        self, kind: Kind, amount: Decimal, working: StoredWorking, **details: object
    ) -> Owed:
        prefix = "Clawback of promotion" if kind is Kind.CLAWBACK else "Promotion"
        return Owed(
            kind=kind,
            item=self.code,
            description=f"{prefix} {self.code}: {self.name}",
            unit_price=amount,
            amount=amount,
            working={**working, "amount": str(amount), "promotion": self.code},
            **details,  # type: ignore[arg-type]
        )


class Earner(NamedTuple):
    order: int
    reference: str
    service: int
    effective: date


def rebate_order(
    offer: Offer,
    earner: Earner,
    *,
    amount: Decimal = ZERO,
    charges: Sequence[Rated] = (),
    most: Decimal | None = None,
) -> Rated | None:
    """An amount, plus some of the order's own charges, and all together no more than `most`."""
    order, reference, service, day = earner
    month = day.replace(day=1)
    # The month is in the key so that a row is always found in the window that its order is in.
    key = f"{order}/{month:%Y-%m}"
    if held := next((charge for charge in charges if isinstance(charge, Held)), None):
        reason = f"promotion {offer.code} gives back a charge that is held: {held.reason}"
        return Held(
            key=key,
            item=offer.code,
            since=day,
            reason=reason,
            anchor=month,
            order=order,
            service=service,
        )
    parts = [(c.item, c.amount) for c in charges if isinstance(c, Owed)]
    total = amount + sum(part for _, part in parts)
    given = min(total, most or total)
    if given <= 0:
        return None
    working = RebateWorking(
        promotion=offer.code,
        amount=str(-given),
        parts=(*[str(amount)] * bool(amount), *(f"{part} for {item}" for item, part in parts)),
        most=str(most) if given < total else "",
        order=reference,
        day=day,
    ).stored()
    return offer.charge(
        Kind.REBATE,
        -given,
        working,
        key=key,
        period=Period.through(day, day),
        anchor=month,
        order=order,
        service=service,
    )


def rebate_stay(offer: Offer, *, service: int, period: Period, amount: Decimal) -> Owed:
    working = RetentionWorking(
        promotion=offer.code, amount=str(-amount), period=str(period)
    ).stored()
    return offer.charge(
        Kind.REBATE,
        -amount,
        working,
        key="stayed",
        period=period,
        anchor=period.start,
        service=service,
    )


def rebate_usage(offer: Offer, metered: Metered, tiers: Sequence[Tier]) -> Rated | None:
    """The usage charge less the tiered price, which is rounded once."""
    usage = metered.charge
    if usage is None:
        return None
    month = metered.traffic.grid.month
    if isinstance(usage, Held) or not metered.ports:
        cause = "its usage charge is held" if isinstance(usage, Held) else "there are no ports"
        reason = f"promotion {offer.code} for {month.start:%B %Y}: {cause}"
        return Held(
            key=usage.key, item=offer.code, since=month.start, reason=reason, anchor=month.start
        )
    kbps = metered.mbps * 1000 / metered.ports
    tiered = round_money(price_per_port(kbps, tiers) * metered.ports)
    if tiered >= usage.amount:
        return None
    working = TiersWorking(
        promotion=offer.code,
        amount=str(tiered - usage.amount),
        month=usage.key,
        usage=str(usage.amount),
        tiers=tuple(
            f"{plain_fraction(part, 4)} x {plain_price(price)}"
            for part, price in spread(kbps, tiers)
        ),
        ports=plain_fraction(metered.ports),
        tiered=str(tiered),
    ).stored()
    return offer.charge(
        Kind.REBATE, tiered - usage.amount, working, key=usage.key, period=month, anchor=month.start
    )


def claw_back(offer: Offer, standing: Standing) -> Iterator[Owed]:
    if not standing.is_over or standing.waived:
        return
    rule = standing.rule
    for line in standing.paid_for(standing.leavers):
        assert line.ceased
        # Nothing of another operator's is told: its order, its cease, or how its other lines did.
        order, ceased = line.novation, None if line.is_ceased_by_another else line.ceased
        working = ClawbackWorking(
            promotion=offer.code,
            amount=str(rule.amount),
            order=order.reference if order else line.order_reference,
            day=line.effective,
            ceased=ceased,
            after=(ceased - line.effective).days if ceased else None,
            days=rule.days,
            leavers=0 if order else len(standing.leavers),
            rebated=0 if order else standing.rebated,
            percent=plain_number(rule.percent),
            due=standing.due,
            novated=bool(order),
        ).stored()
        yield offer.charge(
            Kind.CLAWBACK,
            rule.amount,
            working,
            key=str(line.order),
            period=Period.through(line.effective, ceased or line.effective + DAY * (rule.days - 1)),
            order=order.id if order else line.order,
            service=line.service,
        )
