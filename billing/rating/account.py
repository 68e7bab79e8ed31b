"""What an operator's account adds to a bill, beyond each line's own charges."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain

from django.db.models import Q

from billing.models import Hold, LateCharge
from billing.rating import commitments, counts, overage, promotions, usage
from billing.rating.ledger import Finding, billed_rows, credits_by_source, stand_in_for
from billing.rating.lines import service_ranges
from billing.rating.reductions import Reductions
from billing.rating.scope import Scope
from billing.rating.sources import Account, Rating
from billing.rules.charges import LINE, Held, Owed
from billing.rules.ledger import settle
from orders.actions.save_orders import UNATTACHED
from orders.queries import order_records
from orders.rules.history import replay
from pricing.rules.kinds import Kind
from wholesale.periods import DAY, Period, month_of

MANUAL, LATE = "manual", "late"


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


def late_charges(account: Account) -> Iterator[Rating]:
    chosen = LateCharge.objects.filter(invoice__operator=account.operator, void=False)
    charges = [
        Owed(
            key=str(late.pk),
            kind=Kind.INTEREST,
            item=late.type,
            description=str(late),
            period=Period.through(
                min((late.invoice.due_on or late.through) + DAY, late.through), late.through
            ),
            unit_price=late.amount,
            amount=late.amount,
            working={"how": "late", "sum": late.working, "invoice": late.invoice.number},
        )
        for late in chosen.select_related("invoice").order_by("pk")
    ]
    yield Rating(LATE, charges)


def unattached_orders(account: Account) -> Iterator[Rating]:
    """Charges and cancellations that name no service."""
    orders = account.operator.orders.filter(service=None, effective__lte=account.cutoff)
    histories = (replay(account.book, None, [order]) for _, order in order_records(orders))
    yield Rating(UNATTACHED, [c for history in histories for c in account.rater.orders(history)])


SOURCES: list[Callable[[Account], Iterator[Rating]]] = [
    counts.head_counts,
    counts.requests,
    commitments.floors,
    commitments.instalments,
    counts.session_charges,
    overage.overages,
    usage.percentiles,
    usage.allowances,
    usage.discounts,
    promotions.promotions,
    unattached_orders,
    late_charges,
    manual_charges,
]


def rate_account(scope: Scope) -> Iterator[list[Finding]]:
    credits, holds = credits_by_source(scope), list(scope.holds.exclude(source=LINE))
    reductions = Reductions(scope)
    for source, rated, since, services in _ratings(scope):
        among = Q(service__gte=services[0], service__lte=services[1]) if services else Q()
        untouched = (h for h in holds if h.source == source and h.anchor and h.anchor < since)
        found = chain(filter(None, rated), map(_still_held, untouched))
        entries = settle(
            found,
            billed_rows(scope, source, since, among),
            credits[source],
            stand_in=stand_in_for(scope, source),
            given=partial(reductions.on, source, None),
        )
        yield [Finding(source, (entry.service,), entry) for entry in entries]


def _ratings(scope: Scope) -> Iterator[Rating]:
    account, rated = Account(scope, partial(service_ranges, scope.operator.pk)), {LINE}
    for rate in SOURCES:
        for rating in rate(account):
            rated.add(rating.source)
            yield rating
    # A rule that has been taken out of the book is owed nothing, so its charges go back.
    for source in sorted(scope.sources.keys() - rated):
        if (since := scope.account_since(source)) < scope.opens:
            yield Rating(source, (), month_of(since).start)


def _still_held(hold: Hold) -> Held:
    """Nothing has touched it, so it need not be worked out again to be listed again."""
    return Held(
        key=hold.key,
        item=hold.item,
        since=hold.since,
        reason=hold.reason,
        anchor=hold.anchor,
        order=hold.order_id,
        service=hold.service_id,
        acceptable=hold.acceptable,
    )
