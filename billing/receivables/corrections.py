"""A credit note that corrects an invoice is set against it as soon as it is issued."""

from collections import defaultdict
from decimal import Decimal
from functools import partial
from typing import Any

from django.db import transaction
from django.dispatch import receiver

from billing.invoicing.copies import first_issue, latest_issue
from billing.invoicing.issue_bill import invoice_issued
from billing.invoicing.tax_invoice import rate_of_line
from billing.models import Invoice
from billing.receivables.allocations import allocate_what_fits, first_day, open_amount
from billing.receivables.payments import take_back_write_offs
from billing.receivables.transfers import moved_parts, send_after
from wholesale.facts.audit import Author
from wholesale.values.money import round_money

Purpose = Invoice.Purpose
CORRECTING = (Purpose.BILL, Purpose.CREDIT)


def corrected_by(note: Invoice) -> dict[Invoice, Decimal]:
    """What it gives back, with tax, of each invoice as first issued. The oldest comes first."""
    if not note.is_credit_note or note.purpose not in CORRECTING:
        return {}
    if note.follows:
        return {first_issue(note.follows): -note.total}
    back = defaultdict[Invoice, Decimal](Decimal)
    for line in note.lines.select_related("corrects"):
        if line.corrects:
            back[first_issue(line.corrects)] -= line.net + rate_of_line(line, note).on(line.net)
    shares, left = {}, -note.total
    for invoice in sorted(back, key=lambda one: one.sequence or 0):
        if back[invoice] > 0:
            shares[invoice] = min(round_money(back[invoice]), left)
            left -= shares[invoice]
    return shares


@receiver(invoice_issued)
def set_against_corrected(invoice: Invoice, **_: Any) -> None:
    """For each document that is issued, while its operator's account is held."""
    shares = {latest_issue(one): share for one, share in corrected_by(invoice).items()}
    author = Author(reason=f"Corrected by {invoice}")
    # Each takes its own share first. What a paid one leaves then goes to the others.
    for debt, share in [*shares.items(), *((debt, -invoice.total) for debt in shares)]:
        if debt.total > 0:
            short = min(share, open_amount(invoice)) - open_amount(debt)
            take_back_write_offs(
                debt, short, day=first_day(invoice), reason=author.reason, author=author
            )
            allocate_what_fits(invoice, debt, most=share, author=author)
    for part in (part for debt in shares for part in moved_parts(debt)):
        # Not before the commit: a run may hold the other account, and be waiting for a number.
        transaction.on_commit(partial(send_after, invoice, part, author=author))
