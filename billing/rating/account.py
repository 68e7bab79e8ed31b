"""What an operator's account adds to a bill, beyond each line's own charges."""

from collections.abc import Callable, Iterator
from datetime import date
from itertools import chain

from billing.models import Charge
from billing.rating import usage
from billing.rating.ledger import Finding, billed_rows, credits_by_source
from billing.rating.scope import Scope
from billing.rating.sources import Account, Rating
from billing.rules.charges import LINE, Held, Owed
from billing.rules.ledger import settle
from orders.actions.save_orders import UNATTACHED
from orders.queries import order_records
from orders.rules.history import replay
from pricing.rules.kinds import Kind
from wholesale.periods import LATEST, Period, month_of

MANUAL = "manual"


def manual_charges(account: Account) -> Iterator[Rating]:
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
        for manual in account.operator.manual_charges.filter(credits=None, void=False).order_by(
            "pk"
        )
    ]
    yield Rating(MANUAL, charges)


def unattached_orders(account: Account) -> Iterator[Rating]:
    """Charges and cancellations that name no service."""
    orders = account.operator.orders.filter(service=None, effective__lte=account.cutoff)
    histories = (replay(account.book, None, [order]) for _, order in order_records(orders))
    yield Rating(UNATTACHED, [c for history in histories for c in account.rater.orders(history)])


SOURCES: list[Callable[[Account], Iterator[Rating]]] = [
    usage.percentiles,
    usage.allowances,
    usage.discounts,
    unattached_orders,
    manual_charges,
]


def rate_account(scope: Scope) -> Iterator[list[Finding]]:
    account, credits = Account(scope), credits_by_source(scope)
    ratings = [rating for rate in SOURCES for rating in rate(account)]
    for source, rated, since in [*ratings, *_dropped(scope, ratings)]:
        found = chain(filter(None, rated), _still_held(scope, source, since))
        entries = settle(found, billed_rows(scope, source, since), credits[source])
        yield [Finding(source, (entry.service,), entry) for entry in entries]


def _still_held(scope: Scope, source: str, since: date) -> Iterator[Held]:
    """Nothing has touched these, so they need not be worked out again to be listed again."""
    for hold in scope.holds.filter(source=source, anchor__lt=since):
        yield Held(
            key=hold.key,
            item=hold.item,
            since=hold.since,
            reason=hold.reason,
            anchor=hold.anchor,
            order=hold.order_id,
            service=hold.service_id,
            acceptable=hold.acceptable,
        )


def _dropped(scope: Scope, ratings: list[Rating]) -> list[Rating]:
    """A rule that has been taken out of the book is owed nothing, so its charges go back."""
    if scope.everything_since == LATEST:
        return []
    billed = Charge.objects.filter(invoice__in=list(scope.invoices)).exclude(source=LINE)
    gone = set(billed.values_list("source", flat=True).distinct()) - {r.source for r in ratings}
    return [Rating(source, [], month_of(scope.everything_since).start) for source in sorted(gone)]
