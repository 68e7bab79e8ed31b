"""Reading back what has been billed, to compare it with what is owed."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from datetime import date
from typing import Any, NamedTuple

from django.db.models import Exists, OuterRef, Q, QuerySet

from billing.ledger.scope import Scope
from billing.models import Charge, ManualCharge
from billing.rules.balances import Billed, Credit, StandIn
from billing.rules.charges import LINE, Held
from billing.rules.ledger import Posting
from orders.actions.save_orders import UNATTACHED
from wholesale.values.money import ZERO
from wholesale.values.periods import LATEST, Period

EVERY = Q()


class DraftRow(NamedTuple):
    """A row for the bill or its holds, and every service that has one exactly like it."""

    source: str
    services: Sequence[int | None]
    entry: Posting | Held


def billed_rows(scope: Scope, source: str, since: date, among: Q = EVERY) -> Iterator[Billed]:
    """A source's one-offs, and its recurring charges for the intervals from `since`."""
    invoices = {pk: scope.invoices[pk] for pk in scope.sources.get(source, ())}
    if not invoices or since == LATEST:
        return
    charges = Charge.objects.filter(among, source=source)
    # No charge is billed before its interval starts, so older invoices need not be opened.
    recent = [pk for pk, invoice in invoices.items() if invoice.month >= since]
    names = {pk: i.number or f"the draft for {i.month:%Y-%m}" for pk, i in invoices.items()}
    for where in Q(anchor=None, invoice__in=list(names)), Q(anchor__gte=since, invoice__in=recent):
        rows = charges.filter(where).values_list("pk", "invoice_id", *Billed._fields[3:])
        for pk, invoice, *rest in rows:
            yield Billed(pk, invoice, names[invoice], *rest)


def other_runs(value_of: Callable[[str], Any]) -> QuerySet[Charge]:
    """The charges that share a key with one on its invoice, as a price change splits a rental."""
    # Only a line's rental has runs of days, and the index finds a line's rows on an invoice.
    same = {name: value_of(name) for name in ("invoice_id", "service_id", "source", "key")}
    return Charge.objects.filter(**same, corrects=None).exclude(pk=value_of("id"))


def credits_by_source(scope: Scope) -> dict[str, list[Credit]]:
    is_a_run = Exists(other_runs(lambda name: OuterRef(f"credits__{name}")))
    rows = ManualCharge.objects.filter(operator=scope.operator, credits__isnull=False).values_list(
        *("credits__source", "pk", "credits__service_id", "credits__key", "amount", "reason"),
        *("void", "credits__start", "credits__end", is_a_run),
    )
    credits = defaultdict(list)
    for source, pk, service, key, amount, reason, void, start, end, is_run in rows:
        given = ZERO if void else -amount
        credits[source].append(Credit(pk, service, key, given, reason, Period(start, end), is_run))
    return credits


def stand_in_for(scope: Scope, source: str) -> StandIn | None:
    """Only the charges of lines and orders are kept under keys that name their items."""
    return scope.network.book.stand_in if source in (LINE, UNATTACHED) else None
