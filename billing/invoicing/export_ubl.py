"""E-invoices in bulk, for a Peppol access point."""

from collections import Counter
from collections.abc import Callable, Iterable
from datetime import date

from billing.invoicing.store_documents import store_document
from billing.models import Document, Invoice
from wholesale.models import Operator
from wholesale.values.periods import EARLIEST, LATEST
from wholesale.values.problems import Problem, Refused


def export_ubl(
    operators: Iterable[Operator],
    keep: Callable[[str, bytes], object],
    *,
    month: date | None = None,
    first_day: date | None = None,
    last_day: date | None = None,
) -> tuple[int, list[Problem]]:
    """Hands `keep` each file's name and stored bytes. The days are those of issue.

    Returns how many there were, and why any others could not be made.
    """
    chosen = Invoice.objects.issued().filter(
        operator__in=list(operators), issued_on__range=(first_day or EARLIEST, last_day or LATEST)
    )
    chosen = chosen.filter(month=month) if month else chosen
    invoices = list(chosen.select_related("provider", "operator").order_by("provider", "sequence"))
    if shared := [n for n, count in Counter(one.number for one in invoices).items() if count > 1]:
        raise Refused(f"Two providers have an invoice {shared[0]}. Export one at a time.")
    left_out = []
    for invoice in invoices:
        try:
            document = store_document(invoice, Document.Format.UBL)
            with document.file.open("rb") as file:
                content = file.read()
        except (Refused, OSError) as error:
            left_out.append(Problem(f"it has no UBL. {error}", reference=invoice.number))
        else:
            keep(str(document), content)
    return len(invoices) - len(left_out), left_out
