"""Issuing: the moment at which a draft gets its number and can no longer change."""

from datetime import date, timedelta
from decimal import Decimal

from django.db import transaction
from django.db.models import Max
from django.dispatch import Signal

from billing.invoicing.draft_bill import lock_account
from billing.invoicing.parties import BUYER_DETAILS, SELLER_DETAILS, copy_details, missing_details
from billing.invoicing.tax_invoice import tax_invoice, total_if_issued
from billing.ledger.scope import is_stale
from billing.models import Bill, Delivery, Invoice
from pricing.queries import payment_days
from wholesale.models import InvoiceSeries, Operator
from wholesale.values.money import ZERO
from wholesale.values.problems import Refused

STALE = "This draft is out of date, as something behind it has changed. Draft it again."
# Sent with `invoice`, inside the transaction that numbers it. Receivables, a layer above, listens.
invoice_issued = Signal()


class StaleDraft(Refused):
    def __init__(self) -> None:
        super().__init__(STALE)


@transaction.atomic
def issue_bill(
    bill: Bill, *, issued_on: date, only_fresh: bool = False, total: Decimal | None = None
) -> None:
    """Issuing it again changes nothing. With `total`, it is issued only if it comes to that.

    What a stale draft has missed goes on the next bill, unless it is to be `only_fresh`. One that
    has missed a credit note is never issued, as both may give back the same charge.
    """
    lock_account(bill.operator)
    current = Bill.objects.select_for_update().filter(pk=bill.pk).first()
    if current is None or current.status == Bill.Status.RATING:
        raise Refused(f"The bill for {bill} has no draft to issue.")
    if current.status == Bill.Status.ISSUED:
        return
    if current.previous and current.previous.status != Bill.Status.ISSUED:
        raise Refused(f"Months are issued in order, and {current.previous.month:%Y-%m} is a draft.")
    if only_fresh and is_stale(current):
        raise StaleDraft

    # All were created under the account's lock, so their ids are in order of time.
    credits = current.operator.invoices.filter(purpose=Invoice.Purpose.CREDIT)
    invoices = current.own_invoices
    if invoices and credits.filter(pk__gt=invoices[0].pk).exists():
        raise StaleDraft
    if total is not None and total != (now := total_at_issue(current, on=issued_on)):
        raise Refused(
            f"Its total was {total} when it was reviewed, and with today's tax it is {now}."
            " Nothing was issued. Review it again."
        )
    for invoice in invoices:
        number_invoice(invoice, issued_on=issued_on)
    current.status = Bill.Status.ISSUED
    current.save(update_fields=["status"])


def total_at_issue(bill: Bill, *, on: date) -> Decimal:
    return sum((total_if_issued(invoice, on=on) for invoice in bill.own_invoices), ZERO)


def number_invoice(invoice: Invoice, *, issued_on: date, taxed: bool = False) -> None:
    """Call it inside a transaction that holds the operator's account."""
    provider = invoice.provider
    if not taxed:
        tax_invoice(invoice, on=issued_on)
    invoice.seller = copy_details(provider, SELLER_DETAILS)
    invoice.buyer = copy_details(invoice.operator, BUYER_DETAILS)
    if account := invoice.billing_account:
        own = copy_details(account, ("buyer_reference", "email"))
        invoice.buyer |= {name: value for name, value in own.items() if value}
    invoice.issued_on = issued_on
    invoice.due_on = issued_on + timedelta(days=payment_days(invoice.operator, issued_on))

    # A database sequence does not roll back, so each failed issue would leave a gap.
    series = InvoiceSeries.objects.select_for_update().get(provider=provider)
    last = provider.invoices.aggregate(last=Max("sequence"))["last"]
    invoice.sequence = series.first_number if last is None else last + 1
    invoice.number = series.number(invoice.sequence)
    invoice.save()
    invoice_issued.send(Invoice, invoice=invoice)
    if issued_on == provider.today():  # A replay of past months sends nothing.
        Delivery.objects.create(operator=invoice.operator, invoice=invoice)


def party_warnings(operator: Operator) -> list[str]:
    return missing_details(
        seller=copy_details(operator.provider, SELLER_DETAILS),
        buyer=copy_details(operator, BUYER_DETAILS),
    )
