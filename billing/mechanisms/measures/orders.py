"""The orders that a measure counts."""

from collections.abc import Iterator

from billing.mechanisms.account import Account
from orders.rules.records import OrderType
from orders.rules.situation import RuleSituation
from orders.tallies import Tallies
from pricing.rules.builtins import ORDER_TYPES
from pricing.rules.declarations import PRICE_PLAN
from pricing.rules.dependence import On
from pricing.rules.measures import Gauge
from wholesale.values.periods import Period

# What provides do not have in common when they are grouped.
_OF_ONE_ORDER = {"ordered", "completed", "appointment", PRICE_PLAN.name}


def count_orders(account: Account, tallies: Tallies, gauge: Gauge, days: Period) -> tuple[int, int]:
    """Those that took effect on the days, and those of them that are in its share."""
    counted = in_share = 0
    for here, count in _orders(account, tallies, gauge, days):
        if gauge.orders.applies(here):
            counted += count
            in_share += count if gauge.share and gauge.share.applies(here) else 0
    return counted, in_share


def _orders(
    account: Account, tallies: Tallies, gauge: Gauge, days: Period
) -> Iterator[tuple[RuleSituation, int]]:
    types = {one for one in ORDER_TYPES if gauge.orders.might_apply({"type": one})}
    reads = account.book.trace().questions(gauge.asks())
    are_alike = _OF_ONE_ORDER.isdisjoint(name.partition(".")[0] for name in reads.names)
    # A provide says all that there is to its line. Any other order needs the line before it.
    if OrderType.PROVIDE in types and are_alike and not reads.named(On.HISTORY):
        types.remove(OrderType.PROVIDE)
        for step, count in tallies.provides(days).items():
            yield RuleSituation.at_step(account.network, step), count
    for step, earlier in tallies.steps(types, days) if types else ():
        yield RuleSituation.at_step(account.network, step, earlier), 1
