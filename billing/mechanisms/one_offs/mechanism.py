"""One-offs come with a line's own charges, but for those of orders that name no line."""

from collections.abc import Iterator

from billing.mechanisms.account import Account, SourceCharges
from billing.mechanisms.mechanism import Mechanism
from orders.actions.save_orders import UNATTACHED
from orders.queries import order_records
from orders.rules.history import replay
from pricing.rules.mechanisms import OneOff


def unattached_orders(account: Account) -> Iterator[SourceCharges]:
    """Charges and cancellations that name no service."""
    orders = account.operator.orders.filter(service=None, effective__lte=account.cutoff)
    histories = (replay(account.book, None, [order]) for _, order in order_records(orders))
    yield SourceCharges(
        UNATTACHED, [c for history in histories for c in account.rater.orders(history)]
    )


MECHANISM = Mechanism(schemas=[OneOff], sources=[unattached_orders])
