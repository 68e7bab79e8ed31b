"""How the operator's account stood when an invoice was issued, and what moved it since the last.

Each PDF is stored with the account's running totals. What has moved is the difference between two
of them, so a payment that is entered late, under an early date, is still shown once.
"""

from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from django.db.models import Q, Sum
from django.db.models.functions import Coalesce

from billing.models import Document, Entry, Invoice
from wholesale.values.money import ZERO

KeptTotals = dict[str, str]


class _Totals(NamedTuple):
    """Up to an invoice's date, without the invoice itself."""

    invoiced: Decimal = ZERO
    paid: Decimal = ZERO
    adjusted: Decimal = ZERO
    brought_in: Decimal = ZERO  # at go-live


@dataclass(frozen=True, kw_only=True)
class Balance:
    """Each amount as it moves the balance, so payments are negative."""

    since: Invoice | None
    brought_forward: Decimal
    payments: Decimal
    other_invoices: Decimal
    adjustments: Decimal
    closing: Decimal


def totals_to_keep(invoice: Invoice) -> KeptTotals:
    return {name: str(total) for name, total in _totals_now(invoice)._asdict().items()}


def balance_of(invoice: Invoice, totals: KeptTotals | None = None) -> Balance | None:
    """None for a document between bills, and where nothing has come before."""
    if invoice.purpose not in (Invoice.Purpose.BILL, Invoice.Purpose.REISSUE):
        return None
    monthly = invoice.operator.invoices.filter(
        purpose=Invoice.Purpose.BILL, account=invoice.account
    )
    since = monthly.filter(sequence__lt=invoice.sequence or 0).order_by("sequence").last()
    now = _read(totals) if totals else _totals_at(invoice)
    if since:
        was = _totals_at(since)
        was = was._replace(invoiced=was.invoiced + since.total)
    elif any(now):
        was = _Totals(brought_in=now.brought_in)
    else:
        return None
    return Balance(
        since=since,
        brought_forward=sum(was, ZERO),
        payments=now.paid - was.paid,
        other_invoices=now.invoiced - was.invoiced,
        adjustments=now.adjusted + now.brought_in - was.adjusted - was.brought_in,
        closing=sum(now, ZERO) + invoice.total,
    )


def _totals_at(invoice: Invoice) -> _Totals:
    """As its PDF showed them. If that is not made, or showed none, by the dates of the entries."""
    pdf = invoice.documents.filter(format=Document.Format.PDF).first()
    return _read(pdf.account_totals) if pdf and pdf.account_totals else _totals_now(invoice)


def _read(kept: KeptTotals) -> _Totals:
    return _Totals(**{name: Decimal(total) for name, total in kept.items()})


def _totals_now(invoice: Invoice) -> _Totals:
    earlier = invoice.operator.invoices.filter(sequence__lt=invoice.sequence or 0)
    entries = Entry.objects.filter(operator=invoice.operator_id).alias(
        on_account=Coalesce("assigned_on", "day")
    )
    is_paid, is_brought_in = Q(type=Entry.Type.PAYMENT), Q(type=Entry.Type.OPENING_BALANCE)
    return _Totals(
        **earlier.aggregate(invoiced=Sum("total", default=ZERO)),
        **entries.filter(Q(on_account__lte=invoice.issued_on) | is_brought_in).aggregate(
            paid=Sum("amount", filter=is_paid, default=ZERO),
            adjusted=Sum("amount", filter=~is_paid & ~is_brought_in, default=ZERO),
            brought_in=Sum("amount", filter=is_brought_in, default=ZERO),
        ),
    )
