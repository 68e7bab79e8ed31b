"""The kinds of file that can be loaded, for the command and the admin alike."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from billing.receivables import loads as money
from orders.actions import (
    load_areas,
    load_capacity,
    load_faults,
    load_orders,
    load_readings,
    load_services,
    load_sessions,
    load_traffic,
    terms,
)
from pricing.actions import load_prices
from pricing.rules.book import Book
from promotions.actions.allocate_places import allocate_places
from wholesale.actions import operators
from wholesale.facts.audit import Author
from wholesale.facts.loading import Loading, Outcome, run_load
from wholesale.models import Provider
from wholesale.tables import Columns, SourceFile


class FileKind(NamedTuple):
    load: Callable[[Loading], None]
    columns: Callable[[Book], Columns]


KINDS = {
    "operators": FileKind(operators.load_operators, lambda book: operators.COLUMNS),
    "terms": FileKind(terms.load_terms, lambda book: terms.COLUMNS),
    "services": FileKind(load_services.load_services, load_services.service_columns),
    "orders": FileKind(load_orders.load_orders, load_orders.order_columns),
    "prices": FileKind(load_prices.load_prices, lambda book: load_prices.COLUMNS),
    "traffic": FileKind(load_traffic.load_traffic, lambda book: load_traffic.COLUMNS),
    "sessions": FileKind(load_sessions.load_sessions, lambda book: load_sessions.COLUMNS),
    "readings": FileKind(load_readings.load_readings, lambda book: load_readings.COLUMNS),
    "capacity": FileKind(load_capacity.load_capacity, lambda book: load_capacity.COLUMNS),
    "faults": FileKind(load_faults.load_faults, lambda book: load_faults.COLUMNS),
    "areas": FileKind(load_areas.load_areas, lambda book: load_areas.COLUMNS),
    "payments": FileKind(money.load_payments, lambda book: money.PAYMENT_COLUMNS),
    "balances": FileKind(money.load_balances, lambda book: money.BALANCE_COLUMNS),
    # A CAMT.053 statement is XML, and has no columns.
    "bank": FileKind(money.load_bank, lambda book: Columns(())),
}


def load_file(
    kind: str,
    source: SourceFile,
    *,
    provider: Provider,
    author: Author,
    dry_run: bool = False,
    **options: object,
) -> Outcome:
    """`options` are the kind's own, such as `publish` for prices. Raises Refused."""
    load = partial(KINDS[kind].load, **options)
    outcome = run_load(
        load, kind=kind, provider=provider, source=source, author=author, dry_run=dry_run
    )
    if kind in ("orders", "services") and not dry_run:
        # The next bill would see to it, but pages should show a line's price before then.
        allocate_places(provider)
    return outcome
