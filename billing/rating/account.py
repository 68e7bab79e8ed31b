"""What an operator's account adds to a bill, beyond each line's own charges."""

from collections.abc import Callable, Iterator

from billing.rating.ledger import Finding, billed_rows, credits_by_source
from billing.rating.scope import Scope
from billing.rating.sources import Rating
from billing.rules.charges import Owed
from billing.rules.ledger import settle
from billing.rules.lines import LineRater
from orders.actions.save_orders import UNATTACHED
from orders.queries import order_records
from orders.rules.history import replay
from pricing.rules.kinds import Kind
from wholesale.periods import Period

MANUAL = "manual"


def manual_charges(scope: Scope) -> Iterator[Rating]:
    charges = [
        Owed(
            key=str(manual.pk),
            kind=Kind.MANUAL,
            item="",
            description=manual.reason,
            period=Period.through(manual.day, manual.day),
            unit_price=manual.amount,
            amount=manual.amount,
            service=manual.service_id,
            working={"how": "manual", "reason": manual.reason},
        )
        for manual in scope.operator.manual_charges.filter(credits=None, void=False).order_by("pk")
    ]
    yield Rating(MANUAL, charges)


def unattached_orders(scope: Scope) -> Iterator[Rating]:
    """Charges and cancellations that name no service."""
    operator, book = scope.operator, scope.network.book
    rater = LineRater(
        scope.network, operator=operator.pk, billed_from=operator.start, cutoff=scope.cutoff
    )
    orders = order_records(operator.orders.filter(service=None, effective__lte=scope.cutoff))
    yield Rating(UNATTACHED, [c for _, o in orders for c in rater.orders(replay(book, None, [o]))])


SOURCES: list[Callable[[Scope], Iterator[Rating]]] = [manual_charges, unattached_orders]


def rate_account(scope: Scope) -> Iterator[list[Finding]]:
    credits = credits_by_source(scope)
    for source, rated, since in (rating for rate in SOURCES for rating in rate(scope)):
        entries = settle(rated, billed_rows(scope, source, since), credits[source])
        yield [Finding(source, (entry.service,), entry) for entry in entries]
