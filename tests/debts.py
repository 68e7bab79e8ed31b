"""One record of every kind in receivables, for tests that walk all the pages."""

from datetime import date
from decimal import Decimal

from billing.receivables.deliver import send_again
from billing.receivables.disputes import raise_dispute
from billing.receivables.journal import set_account_code
from billing.receivables.late import bill_lateness
from billing.receivables.payments import record_payment
from wholesale.facts.audit import Author


def pay_late_and_dispute(*invoices):
    """They are invoices of July 2018."""
    provider, signed, day = invoices[0].provider, {"author": Author()}, date(2018, 9, 1)
    provider.interest_rates.create(start=date(2018, 1, 1), percent=10)
    set_account_code(provider, "bank", "1200", **signed)
    for invoice in invoices:
        one, charge = Decimal(1), invoice.charges.earliest("pk")
        record_payment(invoice.operator, day=day, amount=one, reference=invoice.number, **signed)
        raise_dispute(invoice, {charge.pk: one}, reason="No", on=day, **signed)
        bill_lateness(invoice, "interest", through=day, **signed)
        send_again(invoice)
