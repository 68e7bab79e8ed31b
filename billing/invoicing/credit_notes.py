"""Documents issued between bills: a credit note for some charges, or a whole invoice again."""

from collections.abc import Sequence
from datetime import date

from django.db import transaction
from django.db.models import Q

from billing.invoicing.draft_bill import lock_account, summary_lines, write_draft_rows
from billing.invoicing.issue_bill import number_invoice
from billing.ledger.billed import DraftRow, billed_rows, credits_by_source
from billing.ledger.scope import Scope
from billing.models import Bill, Invoice, InvoiceLine, ManualCharge
from billing.rules.charges import Held
from billing.rules.ledger import Posting, settle
from wholesale.values.periods import EARLIEST

Purpose = Invoice.Purpose


def follower_of(invoice: Invoice, purpose: str, reason: str = "") -> Invoice:
    same = ("provider", "operator", "account", "month", "currency", "has_samples")
    values = {name: getattr(invoice, name) for name in same}
    return Invoice.objects.create(follows=invoice, purpose=purpose, reason=reason, **values)


@transaction.atomic
def issue_credit_note(
    invoice: Invoice, credits: Sequence[ManualCharge], *, issued_on: date
) -> Invoice:
    """Bill these credits now, as the next bill would have. It then finds them in the ledger."""
    operator = invoice.operator
    lock_account(operator)
    last = Bill.objects.last_issued(operator)
    assert last, "an invoice that is credited has been issued"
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
                findings.append(DraftRow(source, (service,), entry))
    note = follower_of(invoice, Purpose.CREDIT, credits[0].reason)
    write_draft_rows(findings, bill=last.pk, invoice=note.pk)
    InvoiceLine.objects.bulk_create(summary_lines(note))
    number_invoice(note, issued_on=issued_on)
    return note
