"""Discounts: negative, worked out from rounded charges, and standing beside them."""

from decimal import Decimal
from fractions import Fraction
from math import prod

from billing.mechanisms.discounts.working import DiscountWorking
from billing.mechanisms.percentile.arithmetic import Metered
from billing.mechanisms.percentile.traffic import UNITS_PER_MBPS
from billing.mechanisms.rentals.arithmetic import factors_working
from billing.rules.charges import Held, Owed, Rated, StoredWorking
from orders.rules.situation import RuleSituation
from pricing.rules.conditions import Conditional
from pricing.rules.kinds import Kind
from pricing.rules.usage import Discount
from wholesale.values.money import plain_fraction, plain_number, round_money
from wholesale.values.periods import month_of


def factors_earned(rule: Discount, account: RuleSituation) -> list[Decimal]:
    """The percentage and what multiplies it; empty if the operator does not qualify that month."""
    if not rule.is_in_force(account.day):
        return []
    factors = [rule.percent, *map(account.number, rule.times)]
    return list(filter(None, factors)) if rule.applies(account) and all(factors) else []


def discount_usage(rule: Discount, account: RuleSituation, metered: Metered) -> Rated | None:
    usage, volumes = metered.charge, metered.traffic.volumes
    if usage is None or not factors_earned(rule, account):
        return None
    if isinstance(usage, Held):
        reason = f"{rule.name} waits for the usage charge of {account.day:%B %Y}"
        return Held(
            key=usage.key, item=rule.code, since=usage.since, reason=reason, anchor=usage.anchor
        )

    def carried_by(circuits: Conditional) -> int:
        return sum(
            volume
            for (line, _, _), volume in volumes.items()
            if circuits.applies(RuleSituation.of_line(account.network, line, account.day))
        )

    if rule.forfeited_by and carried_by(rule.forfeited_by):
        return None
    if rule.share is None:
        return discount(rule, account, base=usage.amount, of=usage.description)
    part, whole = carried_by(rule.share), volumes.total()
    sums = {"share": [plain_fraction(Fraction(volume, UNITS_PER_MBPS)) for volume in (part, whole)]}
    share = Fraction(part, whole)
    return discount(
        rule, account, base=usage.amount, of=usage.description, share=share, working=sums
    )


def discount(
    rule: Discount,
    account: RuleSituation,
    *,
    base: Decimal,
    of: str,
    share: Fraction = Fraction(1),
    working: StoredWorking | None = None,
) -> Owed | None:
    factors = factors_earned(rule, account)
    amount = round_money(-Fraction(base) * Fraction(prod(factors)) / 100 * share)
    if not factors or not amount:
        return None
    return Owed(
        key=f"{account.day:%Y-%m}",
        kind=Kind.DISCOUNT,
        item=rule.code,
        description=rule.name,
        period=month_of(account.day),
        unit_price=amount,
        amount=amount,
        anchor=account.day,
        working=DiscountWorking(
            rule=rule.name,
            month=f"{account.day:%Y-%m}",
            base=str(base),
            of=of,
            percent=plain_number(rule.percent),
            **factors_working(factors[1:]),
            section=rule.section,
            **working or {},
            amount=str(amount),
        ).stored(),
    )
