"""What an operator's account adds to a bill, beyond each line's own charges."""

from collections.abc import Iterator
from functools import partial
from itertools import chain

from django.db.models import Q

from billing.ledger.billed import DraftRow, billed_rows, credits_by_source, stand_in_for
from billing.ledger.scope import Scope
from billing.mechanisms.account import LAST_ID, Account, SourceCharges
from billing.mechanisms.registry import SOURCES, refuse_unbilled
from billing.models import Hold
from billing.rating.lines import service_ranges
from billing.rating.reductions import Reductions
from billing.rules.charges import LINE, Held
from billing.rules.ledger import settle
from wholesale.values.periods import month_of


def rate_account(scope: Scope) -> Iterator[list[DraftRow]]:
    credits, holds = credits_by_source(scope), list(scope.holds.exclude(source=LINE))
    reductions = Reductions(scope)
    for source, rated, since, services in _ratings(scope):
        first, last = services or (0, LAST_ID)
        # What is on no line goes with the first range.
        among = Q(service__gte=first, service__lte=last) if services else Q()
        among |= Q(service=None) if services and not first else Q()
        own = (h for h in holds if h.source == source and first <= (h.service_id or 0) <= last)
        untouched = (h for h in own if h.anchor and h.anchor < since)
        found = chain(filter(None, rated), map(_still_held, untouched))
        entries = settle(
            found,
            billed_rows(scope, source, since, among),
            credits[source],
            stand_in=stand_in_for(scope, source),
            given=partial(reductions.on, source, None),
        )
        yield [DraftRow(source, (entry.service,), entry) for entry in entries]


def _ratings(scope: Scope) -> Iterator[SourceCharges]:
    account, rated = Account(scope, partial(service_ranges, scope.operator.pk)), {LINE}
    refuse_unbilled(account.book)
    for rate in SOURCES:
        for rating in rate(account):
            rated.add(rating.source)
            yield rating
    # A rule that has been taken out of the book is owed nothing, so its charges go back.
    for source in sorted(scope.sources.keys() - rated):
        if (since := scope.account_since(source)) < scope.opens:
            yield SourceCharges(source, (), month_of(since).start)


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
