"""Disputing charges, and staff's answer."""

from collections.abc import Mapping
from datetime import date, timedelta
from decimal import Decimal

from django.db import transaction

from billing.invoicing.credit_notes import issue_credit_note
from billing.invoicing.draft_bill import lock_account
from billing.invoicing.manual_charges import credit_charge, creditable
from billing.invoicing.tax_invoice import OUTSIDE_TAX, own_rate
from billing.models import Charge, Dispute, DisputedCharge, Invoice
from billing.receivables.payments import allocate, open_amount
from pricing.rules.kinds import Kind
from wholesale.facts.audit import Author
from wholesale.facts.changes import changing
from wholesale.values.money import ZERO, round_money
from wholesale.values.problems import Problem, Refused, required_reason

MOST_CHARGES = 500


def last_day_to_dispute(invoice: Invoice) -> date | None:
    """None where the book sets no window."""
    days = invoice.provider.dispute_days
    return invoice.issued_on + timedelta(days=days) if invoice.issued_on and days else None


def disputable(charge: Charge) -> Decimal:
    """What is left of a charge that is neither given back nor already in dispute."""
    if charge.amount <= 0 or charge.credit_id:
        return ZERO
    in_dispute = DisputedCharge.objects.filter(charge=charge, dispute__status=Dispute.Status.OPEN)
    left = min(charge.amount, creditable(charge)) - sum(row.amount for row in in_dispute)
    return max(left, ZERO)


@transaction.atomic
def raise_dispute(
    invoice: Invoice,
    charges: Mapping[int, Decimal | None],
    *,
    reason: str,
    on: date,
    author: Author,
) -> Dispute:
    """`charges` gives, by id, the amount of each before tax; None for all that is left of it."""
    lock_account(invoice.operator)
    if not invoice.issued_on or on < invoice.issued_on or invoice.is_cancelled:
        raise Refused(f"{invoice} is not an invoice that stands on {on}.")
    if (last_day := last_day_to_dispute(invoice)) and on > last_day:
        raise Refused(f"{invoice} could be disputed until {last_day}, and now counts as accepted.")
    if not 0 < len(reason := reason.strip()) <= 2000:
        raise Refused([Problem("say what is wrong, in up to 2,000 characters", column="reason")])
    found = list(invoice.charges.filter(pk__in=list(charges)[: MOST_CHARGES + 1]))
    if not 0 < len(found) == len(charges) <= MOST_CHARGES:
        raise Refused(f"Choose from 1 to {MOST_CHARGES} of this invoice's charges.")

    rows, withheld = [], ZERO
    for charge in found:
        most, asked = disputable(charge), charges[charge.pk]
        amount = most if asked is None else asked
        if not 0 < amount <= most or amount != round(amount, 2):
            cause = f"{charge.description}: at most {most} of it can be disputed, in whole cents"
            raise Refused([Problem(cause, column="amount")])
        taxed_as = charge.corrects_invoice or invoice
        withheld += amount + (
            OUTSIDE_TAX if charge.kind == Kind.INTEREST else own_rate(taxed_as)
        ).on(amount)
        rows.append(DisputedCharge(charge=charge, amount=amount))
    dispute = Dispute(invoice=invoice, raised_on=on, reason=reason, withheld=round_money(withheld))
    author.save(dispute)
    for row in rows:
        row.dispute = dispute
    DisputedCharge.objects.bulk_create(rows)
    return dispute


def _close(dispute: Dispute, status: str, *, answer: str, on: date) -> Dispute:
    lock_account(dispute.invoice.operator)
    dispute = Dispute.objects.select_for_update().get(pk=dispute.pk)
    if dispute.status != Dispute.Status.OPEN:
        raise Refused(f"This dispute has been {dispute.status} already.")
    answer = required_reason(answer, "answer")
    dispute.status, dispute.answer, dispute.closed_on = status, answer, max(on, dispute.raised_on)
    return dispute


@transaction.atomic
def reject_dispute(dispute: Dispute, *, answer: str, on: date, author: Author) -> None:
    author.because(answer).save(_close(dispute, Dispute.Status.REJECTED, answer=answer, on=on))


def uphold_dispute(dispute: Dispute, *, answer: str, on: date, author: Author) -> Invoice | None:
    """Issue a credit note now. There is none if corrections have since given it all back."""
    invoice = dispute.invoice
    with changing(invoice.provider):
        dispute = _close(dispute, Dispute.Status.UPHELD, answer=answer, on=on)
        credits = [
            credit_charge(row.charge, amount=amount, reason=dispute.answer, author=author)
            for row in dispute.charges.select_related("charge")
            if (amount := min(row.amount, creditable(row.charge))) > 0
        ]
        if credits:
            note = dispute.credit_note = issue_credit_note(
                invoice, credits, issued_on=dispute.closed_on or on
            )
            if invoice.total > 0 and open_amount(invoice):
                allocate(note, invoice, author=author)
        author.because(dispute.answer).save(dispute)
    return dispute.credit_note
