"""Cancelling an invoice in full, and issuing it again."""

from datetime import date
from typing import Any

from django.db import transaction
from django.db.models import BigIntegerField, ExpressionWrapper, F, Value

from billing.invoicing.credit_notes import Purpose, follower_of
from billing.invoicing.draft_bill import CHARGE_COLUMNS, lock_account, summary_lines
from billing.invoicing.issue_bill import number_invoice
from billing.models import Charge, Dispute, Invoice, InvoiceLine, TaxLine
from billing.receivables.payments import allocate, allocations_of, open_amount, undo_allocation
from wholesale.db.bulk import copy_rows
from wholesale.facts.audit import Author
from wholesale.values.problems import Refused, required_reason


@transaction.atomic
def reissue_invoice(invoice: Invoice, *, issued_on: date, reason: str, author: Author) -> Invoice:
    """Cancel it in full and issue it again, with today's details of both parties.

    The amounts and the tax are copied. What was paid on it moves to the new one, which is returned.
    """
    lock_account(invoice.operator)
    if not invoice.issued_on or invoice.is_cancelled or invoice.purpose == Purpose.CANCELLATION:
        raise Refused(f"{invoice} is a draft, or a cancellation, or has been reissued already.")
    if issued_on < invoice.issued_on:
        raise Refused(f"It cannot be reissued before its own date, {invoice.issued_on}.")
    if invoice.disputes.filter(status=Dispute.Status.OPEN).exists():
        raise Refused(f"Answer the open dispute on {invoice} first.")
    reason = required_reason(reason)

    cancellation = _copy(invoice, Purpose.CANCELLATION, -1, reason, issued_on)
    again = _copy(invoice, Purpose.REISSUE, 1, reason, issued_on)
    author = author.because(reason)
    for old in allocations_of(invoice).filter(undone_on=None):
        undo_allocation(old, on=issued_on, author=author)
        credit: Any = old.credit_entry or old.credit_note
        debit: Any = old.invoice or old.debit_entry
        sides = (credit, again) if invoice.total > 0 else (again, debit)
        allocate(*sides, amount=old.amount, author=author)
    if open_amount(invoice):
        allocate(*sorted((invoice, cancellation), key=lambda one: one.total), author=author)
    return again


def _copy(invoice: Invoice, purpose: str, sign: int, reason: str, issued_on: date) -> Invoice:
    """The rows keep their keys, so the cancellation and the copy leave the ledger as it was."""
    copy = follower_of(invoice, purpose, reason)
    changed: dict[str, Any] = {
        "invoice_id": Value(copy.pk),
        "amount": ExpressionWrapper(F("amount") * sign, BigIntegerField()),
    }
    selected = (changed.get(column, F(column)) for column in CHARGE_COLUMNS)
    copy_rows(invoice.charges.order_by("pk").values_list(*selected), Charge, CHARGE_COLUMNS)
    InvoiceLine.objects.bulk_create(summary_lines(copy))
    TaxLine.objects.bulk_create(
        TaxLine(
            invoice=copy,
            treatment=t.treatment,
            percent=t.percent,
            net=sign * t.net,
            tax=sign * t.tax,
        )
        for t in invoice.tax_lines.all()
    )
    copy.tax_treatment, copy.tax_percent = invoice.tax_treatment, invoice.tax_percent
    copy.net, copy.tax, copy.total = sign * invoice.net, sign * invoice.tax, sign * invoice.total
    number_invoice(copy, issued_on=issued_on, taxed=True)
    return copy
