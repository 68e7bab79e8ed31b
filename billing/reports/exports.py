"""The rows of each export. They stream, however many there are."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from typing import IO, NamedTuple

from django.db.models import OuterRef, QuerySet, Subquery

from billing.invoicing.documents.charge_rows import (
    CHARGE_HEADER,
    charge_rows,
    charges_csv,
)
from billing.models import Bill, Hold, Invoice
from wholesale.models import Operator
from wholesale.tables.export import (
    Cell,
    Rows,
    csv_chunks,
    write_xlsx,
)

INVOICE_HEADER = (
    *("month", "invoice", "operator", "type", "date", "due", "net", "tax", "total", "currency"),
    *("provider", "account"),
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


def invoice_rows(invoices: Iterable[Invoice]) -> Iterator[tuple[Cell, ...]]:
    for invoice in invoices:
        yield (
            *(f"{invoice.month:%Y-%m}", invoice.number, invoice.operator.code, invoice.type),
            *(invoice.issued_on, invoice.due_on, invoice.net, invoice.tax, invoice.total),
            *(invoice.currency, invoice.provider.code, invoice.account),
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
