"""Invoices' charges as rows, each with its explanation. They stream, however many there are."""

import json
from collections.abc import Iterable, Iterator
from decimal import Decimal

from django.db.models import Min, Value
from django.db.models.functions import Coalesce

from billing.invoicing.documents.line_numbers import billed_number
from billing.invoicing.documents.privacy import audience_of
from billing.mechanisms.explain import explain
from billing.models import Invoice
from billing.rules.working import Audience
from wholesale.db.aggregates import Joined
from wholesale.db.bulk import stream_groups
from wholesale.tables.export import (
    Cell,
    Repeats,
    csv_lines,
    csv_repeats,
)
from wholesale.values.money import plain_number, plain_price
from wholesale.values.periods import DAY

CHARGE_HEADER = (
    *("month", "invoice", "operator", "kind", "item", "service", "order", "from", "to"),
    *("quantity", "unit_price", "amount", "currency", "description", "explanation", "corrects"),
    "provider",
)


def charge_groups(invoices: Iterable[Invoice], *, for_operator: bool = False) -> Iterator[Repeats]:
    """Charges that differ only in their service come as one, so each is explained only once.

    An operator is not told the reference of another's order.
    """
    for invoice in invoices:
        head = (f"{invoice.month:%Y-%m}", invoice.number, invoice.operator.code)
        numbers = dict(invoice.operator.invoices.values_list("pk", "number"))
        groups = invoice.charges.values_list(
            *("kind", "item", "order__reference", "start", "end", "quantity", "unit_price"),
            *("amount", "description", "working", "corrects_invoice_id", "order__operator_id"),
        ).annotate(services=Joined(Coalesce(billed_number(invoice), Value(""))), first=Min("pk"))
        for row in stream_groups(groups.order_by("kind", "item", "start", "first")):
            kind, item, order, start, end, quantity, price, amount, text, working, *rest = row
            corrects, ordered_by, services, _ = rest
            audience = (
                audience_of(invoice.operator_id, ordered_by) if for_operator else Audience.STAFF
            )
            explanation = explain(json.loads(working), audience)
            order = None if audience is Audience.LOSING_OPERATOR else order
            rest = [order, start, end - DAY, *_figures(quantity, price), amount, invoice.currency]
            rest += [text, explanation, numbers.get(corrects), invoice.provider.code]
            yield Repeats((*head, kind, item), sorted(services.split("\n")), rest)


def charge_rows(invoices: Iterable[Invoice]) -> Iterator[tuple[Cell, ...]]:
    for before, services, after in charge_groups(invoices):
        yield from ((*before, service, *after) for service in services)


def charges_csv(invoices: Iterable[Invoice], *, for_operator: bool = False) -> Iterator[str]:
    """The same as `charge_rows` gives, several times as fast."""
    yield csv_lines([CHARGE_HEADER])
    yield from csv_repeats(charge_groups(invoices, for_operator=for_operator))


def _figures(quantity: Decimal, price: Decimal | None) -> tuple[Decimal, Decimal | None]:
    return Decimal(plain_number(quantity)), None if price is None else Decimal(plain_price(price))
