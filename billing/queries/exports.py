"""The rows of each export. They stream, however many there are."""

import json
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import IO, NamedTuple

from django.db.models import Min, OuterRef, QuerySet, Subquery, Value
from django.db.models.functions import Coalesce

from billing.documents.privacy import without_order
from billing.models import Bill, Hold, Invoice
from billing.rules.explain import explain
from wholesale.db.aggregates import Joined
from wholesale.db.bulk import stream_groups
from wholesale.models import Operator
from wholesale.money import plain_number, plain_price
from wholesale.periods import DAY
from wholesale.tables.export import (
    Cell,
    Repeats,
    Rows,
    csv_chunks,
    csv_lines,
    csv_repeats,
    write_xlsx,
)

CHARGE_HEADER = (
    *("month", "invoice", "operator", "kind", "item", "service", "order", "from", "to"),
    *("quantity", "unit_price", "amount", "currency", "description", "explanation", "corrects"),
    "provider",
)
INVOICE_HEADER = (
    *("month", "invoice", "operator", "type", "date", "due", "net", "tax", "total", "currency"),
    "provider",
)
HOLD_HEADER = ("operator", "item", "service", "since", "reason", "order", "month", "provider")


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
        ).annotate(services=Joined(Coalesce("service__reference", Value(""))), first=Min("pk"))
        for row in stream_groups(groups.order_by("kind", "item", "start", "first")):
            kind, item, order, start, end, quantity, price, amount, text, working, *rest = row
            corrects, ordered_by, services, _ = rest
            explanation = explain(json.loads(working))
            if for_operator and order and ordered_by != invoice.operator_id:
                explanation, order = without_order(explanation, order), None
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
        *("order__reference", "bill__month", "bill__operator__provider__code"),
    )
    for *cells, month, provider in rows.iterator(5000):
        yield (*cells, f"{month:%Y-%m}", provider)


class Export(NamedTuple):
    """One of the tables that staff can export."""

    what: str
    operators: Sequence[Operator]
    month: date | None = None
    drafts: bool = False

    def drafts_left_out(self) -> int:
        if self.drafts or self.what == "holds":
            return 0
        return (
            chosen_invoices(self.operators, self.month, drafts=True).filter(sequence=None).count()
        )

    def csv(self) -> Iterator[str]:
        return (
            charges_csv(self._invoices()) if self.what == "charges" else csv_chunks(*self._table())
        )

    def write(self, output: IO[bytes], format_: str) -> None:
        if format_ == "xlsx":
            write_xlsx(output, self.what, *self._table())
        else:
            output.writelines(chunk.encode() for chunk in self.csv())

    def _invoices(self) -> QuerySet[Invoice]:
        return chosen_invoices(self.operators, self.month, drafts=self.drafts)

    def _table(self) -> tuple[Sequence[str], Rows]:
        if self.what == "holds":
            return HOLD_HEADER, hold_rows(current_holds(self.operators, self.month))
        if self.what == "charges":
            return CHARGE_HEADER, charge_rows(self._invoices())
        return INVOICE_HEADER, invoice_rows(self._invoices())
