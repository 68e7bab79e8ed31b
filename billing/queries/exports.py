"""The rows of each export. They stream, however many there are."""

import json
from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal
from functools import lru_cache

from django.db.models import OuterRef, QuerySet, Subquery

from billing.models import Bill, Hold, Invoice
from billing.rules.explain import explain
from wholesale.models import Operator
from wholesale.money import plain_number, plain_price
from wholesale.periods import DAY
from wholesale.tables.export import Cell

CHARGE_HEADER = (
    *("month", "invoice", "operator", "kind", "item", "service", "order", "from", "to"),
    *("quantity", "unit_price", "amount", "currency", "description", "explanation", "corrects"),
)
INVOICE_HEADER = (
    *("month", "invoice", "operator", "type", "date", "due", "net", "tax", "total", "currency"),
    "provider",
)
HOLD_HEADER = ("operator", "item", "service", "since", "reason", "order", "month")


def chosen_invoices(
    operators: Iterable[Operator], month: date | None = None, *, drafts: bool = False
) -> QuerySet[Invoice]:
    invoices = Invoice.objects.filter(operator__in=operators).exclude(
        bill__status=Bill.Status.RATING
    )
    if not drafts:
        invoices = invoices.issued()
    if month:
        invoices = invoices.filter(month=month)
    return invoices.select_related("operator", "provider").order_by("month", "operator__code", "pk")


def charge_rows(invoices: Iterable[Invoice]) -> Iterator[tuple[Cell, ...]]:
    for invoice in invoices:
        head = (f"{invoice.month:%Y-%m}", invoice.number, invoice.operator.code)
        numbers = dict(invoice.operator.invoices.values_list("pk", "number"))
        rows = invoice.charges.order_by("service_id", "pk").values_list(
            *("kind", "item", "service__reference", "order__reference", "start", "end", "quantity"),
            *("unit_price", "amount", "description", "working", "corrects_invoice_id"),
        )
        for *what, start, end, quantity, price, amount, text, working, corrects in rows.iterator(
            5000
        ):
            yield (
                *(*head, *what, start, end - DAY, *_figures(quantity, price), amount),
                *(invoice.currency, text, _explanation(working), numbers.get(corrects)),
            )


@lru_cache(maxsize=5000)
def _explanation(working: str) -> str:
    return explain(json.loads(working))


@lru_cache(maxsize=5000)
def _figures(quantity: Decimal, price: Decimal | None) -> tuple[Decimal, Decimal | None]:
    return Decimal(plain_number(quantity)), None if price is None else Decimal(plain_price(price))


def invoice_rows(invoices: Iterable[Invoice]) -> Iterator[tuple[Cell, ...]]:
    for invoice in invoices:
        yield (
            *(f"{invoice.month:%Y-%m}", invoice.number, invoice.operator.code, invoice.type),
            *(invoice.issued_on, invoice.due_on, invoice.net, invoice.tax, invoice.total),
            *(invoice.currency, invoice.provider.code),
        )


def current_holds(operators: Iterable[Operator], month: date | None = None) -> QuerySet[Hold]:
    """What each operator's latest bill holds back, or what a given month's did."""
    bills = Bill.objects.filter(operator__in=operators).exclude(status=Bill.Status.RATING)
    latest = bills.filter(operator=OuterRef("operator")).order_by("-month").values("month")[:1]
    return Hold.objects.filter(bill__in=bills.filter(month=month or Subquery(latest)))


def hold_rows(holds: QuerySet[Hold]) -> Iterator[tuple[Cell, ...]]:
    rows = holds.order_by("bill__operator__code", "since", "pk").values_list(
        *("bill__operator__code", "item", "service__reference", "since", "reason"),
        *("order__reference", "bill__month"),
    )
    for *cells, month in rows.iterator(5000):
        yield (*cells, f"{month:%Y-%m}")
