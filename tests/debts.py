"""One record of every kind in receivables, for tests that walk all the pages."""

from datetime import date
from decimal import Decimal

from billing.receivables.close_month import close_month, obstacle
from billing.receivables.deliver import send_again
from billing.receivables.disputes import raise_dispute
from billing.receivables.journal import set_account_code
from billing.receivables.late import bill_lateness
from billing.receivables.payments import record_payment
from billing.receivables.reminders import set_reminder_schedule
from wholesale.facts.audit import Author
from wholesale.values.periods import add_months


def pay_late_and_dispute(*invoices):
    """They are invoices of one month. The month before it is closed."""
    provider, signed, month = invoices[0].provider, {"author": Author()}, invoices[0].month
    day = add_months(month, 2)
    provider.interest_rates.create(start=date(2018, 1, 1), percent=10)
    set_account_code(provider, "bank", "1200", **signed)
    set_reminder_schedule(provider, [30], **signed)
    for invoice in invoices:
        one, charge = Decimal(1), invoice.charges.earliest("pk")
        record_payment(invoice.operator, day=day, amount=one, reference=invoice.number, **signed)
        raise_dispute(invoice, {charge.pk: one}, reason="No", on=day, **signed)
        bill_lateness(invoice, "interest", through=day, **signed)
        send_again(invoice)
    if not obstacle(provider, before := add_months(month, -1)):
        close_month(provider, before, **signed)
