"""From which day a line is compared with the ledger.

It is the start of an interval, so that a rental and its billed rows are both in sight or both out
of it. A quarter's will do for most lines, and only those with a yearly rental go back to January.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping
from datetime import date

from django.db.models import Q, QuerySet

from billing.ledger.scope import Scope
from billing.models import Charge, InvoiceLine
from billing.rules.charges import LINE
from pricing.rules.intervals import billed_yearly
from pricing.rules.kinds import Kind
from wholesale.db.bulk import chunked
from wholesale.values.periods import LATEST, quarter_of, year_of


def by_window(scope: Scope, reopened: Mapping[int, date], first_day: date) -> dict[date, list[int]]:
    """The services, by the day from which to compare them. Nothing is billed before `first_day`."""
    by_quarter, found = defaultdict(list), defaultdict(list)
    for service, since in sorted(reopened.items()):
        is_whole = since <= first_day
        by_quarter[year_of(first_day).start if is_whole else quarter_of(since).start].append(
            service
        )
    for since, services in by_quarter.items():
        january = year_of(since).start
        yearly = _reaching_across(scope, services, since) if since != january else ()
        for service in services:
            found[january if service in yearly else since].append(service)
    return found


def _reaching_across(scope: Scope, services: Collection[int], day: date) -> set[int]:
    """Those that may owe a rental whose interval began before that day, or were billed one."""
    codes, found = billed_yearly(scope.network.book), set[int]()
    # Unless the rules have changed, a book with no yearly rental has none that is out of step.
    if not codes and scope.everything_since == LATEST:
        return found
    products = list(scope.operator.provider.products.filter(code__in=codes))
    periods = scope.operator.periods.filter(product__in=products)
    billed = rentals_billed_past(scope, day).filter(anchor__lt=day)
    for batch in chunked(services):
        for rows in periods, billed:
            found.update(rows.filter(service_id__among=batch).values_list("service_id", flat=True))
    return found


def rentals_billed_past(scope: Scope, day: date) -> QuerySet[Charge]:
    """Those with a day from that one on. The invoices' summaries say where to look."""
    rentals = Q(source=LINE, kind=Kind.RENTAL)
    lines = InvoiceLine.objects.filter(rentals, invoice__in=list(scope.invoices), last_day__gte=day)
    places = list(lines.values_list("invoice", "item"))
    invoices, items = {invoice for invoice, _ in places}, {item for _, item in places}
    return Charge.objects.filter(rentals, invoice__in=invoices, item__in=items, end__gt=day)
