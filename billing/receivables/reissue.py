"""Cancelling an invoice in full, and issuing it again."""

from collections import defaultdict
from contextlib import suppress
from datetime import date
from decimal import Decimal
from typing import Any

from django.db import transaction
from django.db.models import BigIntegerField, ExpressionWrapper, F, Value

from billing.invoicing.copies import first_issue, latest_issue
from billing.invoicing.credit_notes import Purpose, follower_of
from billing.invoicing.draft_bill import CHARGE_COLUMNS, lock_account, summary_lines
from billing.invoicing.issue_bill import number_invoice
from billing.invoicing.tax_invoice import UNCAPPED_KINDS, own_rate, rate_for, rate_of_line
from billing.models import Charge, Dispute, Invoice, InvoiceLine, TaxLine, TaxRefund
from billing.receivables.allocations import (
    Record,
    allocate_what_fits,
    allocations_of,
    open_amount,
    set_against,
    signed_amount,
    undo_allocation,
)
from billing.receivables.payments import take_back_write_offs
from billing.rules.tax import Rate, RateTotal, Taxable, Treatment, work_out_tax
from wholesale.db.bulk import copy_rows
from wholesale.facts.audit import Author
from wholesale.values.money import ZERO, round_money
from wholesale.values.problems import Problem, Refused, required_reason
from wholesale.values.questions import question


class CorrectedTax:
    """An invoice's tax by what is known now.

    Its own charges go by the term and the rate for the date on which it was first issued. Each
    correction goes by the latest issue of what it corrects.
    """

    def __init__(self, invoice: Invoice) -> None:
        first_day = first_issue(invoice).issued_on
        assert first_day
        self.rate = rate_for(invoice.operator, first_day)
        self.differs = False
        # How much more tax goes back against each invoice that it corrects.
        self.given_back = defaultdict[Invoice, Decimal](Decimal)
        taxables = []
        for line in invoice.lines.select_related("corrects"):
            was = now = rate_of_line(line, invoice)
            if was.treatment is not Treatment.OUTSIDE:
                now = own_rate(latest_issue(line.corrects)) if line.corrects else self.rate
            taxables.append(Taxable(now, line.net))
            self.differs |= now != was
            if now != was and line.corrects and line.kind not in UNCAPPED_KINDS:
                self.given_back[line.corrects] += was.on(line.net) - now.on(line.net)
        self.totals = work_out_tax(taxables, refundable={}).totals
        self.tax = sum((total.tax for total in self.totals), ZERO)


def tax_to_correct(invoice: Invoice) -> CorrectedTax | None:
    """None where it is taxed as it should be, or no rate is stored by which to tell."""
    with suppress(Refused):
        if (corrected := CorrectedTax(invoice)).differs:
            return corrected
    return None


@transaction.atomic
def reissue_invoice(
    invoice: Invoice, *, issued_on: date, reason: str, author: Author, retax: bool = False
) -> Invoice:
    """Cancel it in full and issue it again, with today's details of both parties.

    The amounts are copied, and so is the tax unless `retax` asks for it to be corrected. What was
    paid on it moves to the new one, which is returned.
    """
    lock_account(invoice.operator)
    if not invoice.issued_on or invoice.is_cancelled or invoice.purpose == Purpose.CANCELLATION:
        raise Refused(f"{invoice} is a draft, or a cancellation, or has been reissued already.")
    if issued_on < invoice.issued_on:
        raise Refused(f"It cannot be reissued before its own date, {invoice.issued_on}.")
    if invoice.disputes.filter(status=Dispute.Status.OPEN).exists():
        raise Refused(f"Answer the open dispute on {invoice} first.")
    reason = required_reason(reason)
    corrected = _corrected(invoice) if retax else None

    cancellation = _copy(invoice, Purpose.CANCELLATION, -1, reason, issued_on)
    again = _copy(invoice, Purpose.REISSUE, 1, reason, issued_on, corrected)
    author = author.because(reason)
    if invoice.total > 0:
        too_much = invoice.total - open_amount(invoice) - max(again.total, ZERO)
        take_back_write_offs(invoice, too_much, day=issued_on, reason=reason, author=author)
    moving = set_against(invoice)
    for old in allocations_of(invoice).filter(undone_on=None):
        undo_allocation(old, on=issued_on, author=author)
    for other, amount in moving.items():
        _offset(again, other, author, amount)
    _offset(invoice, cancellation, author)
    return again


def _offset(one: Record, other: Record, author: Author, most: Decimal | None = None) -> None:
    credit, debit = sorted((one, other), key=signed_amount)
    allocate_what_fits(credit, debit, most=most, author=author)


def _corrected(invoice: Invoice) -> CorrectedTax:
    first = first_issue(invoice)
    if not (corrected := CorrectedTax(invoice)).differs:
        cause = f"the tax is as the term stands for {first.issued_on}; correct it from that day"
        raise Refused([Problem(cause, column="retax")])
    if corrected.rate != own_rate(invoice):
        later = Invoice.objects.issued().filter(lines__corrects=first).distinct()
        for one in later.exclude(purpose=Purpose.CANCELLATION).order_by("sequence"):
            if not one.is_cancelled:
                question(f"{one} corrects it with the old tax, so must be reissued next.")
    return corrected


def _copy(
    invoice: Invoice,
    purpose: str,
    sign: int,
    reason: str,
    issued_on: date,
    corrected: CorrectedTax | None = None,
) -> Invoice:
    """The rows keep their keys, so the cancellation and the copy leave the ledger as it was."""
    copy = follower_of(invoice, purpose, reason)
    changed: dict[str, Any] = {
        "invoice_id": Value(copy.pk),
        "amount": ExpressionWrapper(F("amount") * sign, BigIntegerField()),
    }
    selected = (changed.get(column, F(column)) for column in CHARGE_COLUMNS)
    copy_rows(invoice.charges.order_by("pk").values_list(*selected), Charge, CHARGE_COLUMNS)
    InvoiceLine.objects.bulk_create(summary_lines(copy))
    if corrected:
        rate, totals = corrected.rate, corrected.totals
        TaxRefund.objects.bulk_create(
            TaxRefund(invoice=copy, against=earlier, amount=round_money(amount))
            for earlier, amount in corrected.given_back.items()
        )
    else:
        rate = own_rate(invoice)
        totals = [
            RateTotal(Rate(Treatment(t.treatment), t.percent), sign * t.net, sign * t.tax)
            for t in invoice.tax_lines.all()
        ]
    TaxLine.objects.bulk_create(
        TaxLine(invoice=copy, treatment=one.treatment, percent=one.percent, net=net, tax=tax)
        for one, net, tax in totals
    )
    copy.tax_treatment, copy.tax_percent = rate
    copy.net, copy.tax = sign * invoice.net, sum((total.tax for total in totals), ZERO)
    copy.total = copy.net + copy.tax
    number_invoice(copy, issued_on=issued_on, taxed=True)
    return copy
