"""Disputing charges, and staff's answer."""

from collections.abc import Iterable, Mapping
from datetime import date, timedelta
from decimal import Decimal

from django.db import transaction

from billing.invoicing.copies import latest_issue
from billing.invoicing.credit_notes import issue_credit_note
from billing.invoicing.draft_bill import lock_account
from billing.invoicing.manual_charges import credit_charge, creditable
from billing.invoicing.outside_tax import bears_no_tax
from billing.invoicing.tax_invoice import OUTSIDE_TAX, own_rate
from billing.models import Charge, Delivery, Dispute, DisputedCharge, Invoice
from billing.receivables.payments import check_not_ahead
from orders.numbers import lines_found
from wholesale.facts.audit import Author
from wholesale.facts.changes import changing
from wholesale.values.money import ZERO, round_money
from wholesale.values.problems import Problem, Refused, quoted, required_reason, unknown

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


def charges_of_lines(invoice: Invoice, typed: Iterable[str]) -> list[Charge]:
    """All that can still be disputed of what the invoice charges for these lines."""
    found, problems = [], []
    if len(references := list(dict.fromkeys(typed))) > MOST_CHARGES:
        raise Refused([Problem(f"give up to {MOST_CHARGES} at a time", column="lines")])
    for reference in references:
        services = lines_found(reference, [invoice.operator])
        own = [one for one in invoice.charges.filter(service__in=services) if disputable(one)]
        if not own:
            cause = f"{invoice} has no charge for {quoted(reference)} that can be disputed"
            problems.append(Problem(cause, column="lines"))
        found += own
    if problems:
        raise Refused(problems)
    return found


@transaction.atomic
def raise_dispute(
    invoice: Invoice,
    charges: Mapping[int, Decimal | None],
    *,
    reason: str,
    on: date,
    author: Author,
    came_by: str = Dispute.Channel.PORTAL,
) -> Dispute:
    """`charges` gives, by id, the amount of each before tax; None for all that is left of it.

    `on` is the day that it came, which decides whether it is in time and when interest stops.
    """
    if came_by not in Dispute.Channel.values:
        raise Refused([Problem(unknown("way", came_by, Dispute.Channel.values), column="came_by")])
    if on != invoice.issued_on:  # which a replay of months to come may put after today
        check_not_ahead(invoice.provider, on)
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
        taxed_as = latest_issue(charge.corrects_invoice) if charge.corrects_invoice else invoice
        withheld += amount + (OUTSIDE_TAX if bears_no_tax(charge) else own_rate(taxed_as)).on(
            amount
        )
        rows.append(DisputedCharge(charge=charge, amount=amount))
    dispute = Dispute(
        invoice=invoice,
        raised_on=on,
        came_by=came_by,
        reason=reason,
        withheld=round_money(withheld),
    )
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
    Delivery.objects.create(operator=dispute.invoice.operator, dispute=dispute)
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
            dispute.credit_note = issue_credit_note(
                invoice, credits, issued_on=dispute.closed_on or on
            )
        author.because(dispute.answer).save(dispute)
    return dispute.credit_note
