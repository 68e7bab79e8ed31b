"""Documents issued between bills: a credit note for some charges, or a whole invoice again."""

from collections.abc import Sequence
from datetime import date
from typing import Any

from django.db import transaction
from django.db.models import BigIntegerField, ExpressionWrapper, F, Q, Value

from billing.actions.draft_bill import CHARGE_COLUMNS, lock_account, summary_lines, write_findings
from billing.actions.issue_bill import number_invoice
from billing.models import Bill, Charge, Dispute, Invoice, InvoiceLine, ManualCharge, TaxLine
from billing.rating.ledger import Finding, billed_rows, credits_by_source
from billing.rating.scope import Scope
from billing.receivables.payments import allocate, allocations_of, open_amount, undo_allocation
from billing.rules.charges import Held
from billing.rules.ledger import Posting, settle
from wholesale.audit import Author
from wholesale.db.bulk import copy_rows
from wholesale.periods import EARLIEST
from wholesale.problems import Refused, required_reason

Purpose = Invoice.Purpose


def _follower(invoice: Invoice, purpose: str, reason: str = "") -> Invoice:
    same = ("provider", "operator", "month", "currency", "has_samples")
    values = {name: getattr(invoice, name) for name in same}
    return Invoice.objects.create(follows=invoice, purpose=purpose, reason=reason, **values)


@transaction.atomic
def issue_credit_note(
    invoice: Invoice, credits: Sequence[ManualCharge], *, issued_on: date
) -> Invoice:
    """Bill these credits now, as the next bill would have. It then finds them in the ledger."""
    operator = invoice.operator
    lock_account(operator)
    last = operator.bills.filter(status=Bill.Status.ISSUED).latest("month")
    scope = Scope(operator=operator, cutoff=last.month, previous=last)
    known, wanted, findings = credits_by_source(scope), {credit.pk for credit in credits}, []
    for source, service, key in {
        (c.source, c.service_id, c.key) for m in credits if (c := m.credits)
    }:
        billed = billed_rows(scope, source, EARLIEST, Q(service=service, key=key))
        # Held is how a charge says "leave me as I was billed".
        as_billed = Held(key=key, item="", since=EARLIEST, reason="", service=service)
        for entry in settle([as_billed], billed, known[source]):
            if isinstance(entry, Posting) and entry.credit in wanted:
                findings.append(Finding(source, (service,), entry))
    note = _follower(invoice, Purpose.CREDIT, credits[0].reason)
    write_findings(findings, bill=last.pk, invoice=note.pk)
    InvoiceLine.objects.bulk_create(summary_lines(note))
    number_invoice(note, issued_on=issued_on)
    return note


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
    copy = _follower(invoice, purpose, reason)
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
