"""Which of an invoice's lines are outside tax. It is settled with them, and never changes after."""

from collections.abc import Sequence

from billing.models import Charge, Invoice, InvoiceLine
from pricing.queries import book_of
from pricing.rules.item_rules import is_outside_tax
from pricing.rules.kinds import Kind


def mark_outside_tax(invoice: Invoice, lines: Sequence[InvoiceLine]) -> None:
    """A new charge goes by the book on the bill's cut-off; any other, as it was first invoiced."""
    is_copy = invoice.purpose in (Invoice.Purpose.CANCELLATION, Invoice.Purpose.REISSUE)
    copied = invoice.follows_id if is_copy else None
    earlier = InvoiceLine.objects.filter(
        invoice__in={copied, *(line.corrects_id for line in lines)} - {None}, is_outside_tax=True
    )
    outside = set(earlier.filter(corrects=None).values_list("invoice", "source", "item"))
    book = book_of(invoice.provider)
    for line in lines:
        if first := line.corrects_id or copied:
            line.is_outside_tax = (first, line.source, line.item) in outside
        else:
            line.is_outside_tax = is_outside_tax(book, line.item, invoice.month)


def bears_no_tax(charge: Charge) -> bool:
    own = charge.invoice.lines.filter(
        source=charge.source, item=charge.item, corrects=charge.corrects_invoice_id
    )
    return charge.kind == Kind.INTEREST or own.filter(is_outside_tax=True).exists()
