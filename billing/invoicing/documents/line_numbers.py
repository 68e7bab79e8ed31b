"""The numbers under which an invoice's lines were billed."""

from django.db.models import Case

from billing.models import Invoice
from orders.known_numbers import known_number


def billed_number(invoice: Invoice) -> Case:
    """For a query of its charges. No later renumbering alters it, even a back-dated one."""
    bill = invoice.bill or (invoice.follows.bill if invoice.follows else None)
    revision = bill.revision if bill else None
    return known_number(invoice.operator_id, on=invoice.month, revision=revision)
