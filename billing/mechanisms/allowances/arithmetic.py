"""Pricing a line's minutes."""

from decimal import Decimal

from billing.mechanisms.allowances.working import MinutesWorking
from billing.rules.charges import Held, Owed, Rated, price_working
from orders.rules.situation import RuleSituation
from pricing.rules.kinds import Kind
from pricing.rules.prices import Unpriced
from pricing.rules.usage import Allowance
from wholesale.values.money import plain_number, round_money
from wholesale.values.periods import Period


def rate_minutes(
    rule: Allowance,
    *,
    account: RuleSituation,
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
        working=MinutesWorking(
            rule=rule.name,
            month=key,
            sessions=sessions,
            minutes=plain_number(minutes),
            included=plain_number(rule.included),
            **price_working(item, row),
            uncapped=str(uncapped),
            amount=str(amount),
        ).stored(),
    )
