"""What Example Fibre's operators owe today."""

from datetime import date, timedelta
from decimal import Decimal

from billing.demo.clerk import Clerk
from billing.models import Invoice
from billing.receivables.disputes import raise_dispute
from billing.receivables.reminders import set_reminder_schedule
from wholesale.values.periods import add_months

SHORT_PAID = Decimal("1250.00")


def leave_money_owing(clerk: Clerk, this_month: date) -> None:
    """Last month's invoices are all open. Anytown disputes part of one, and is short on another."""

    def invoice_of(operator: str, *, months_ago: int) -> Invoice:
        return clerk.operator(operator).invoices.get(month=add_months(this_month, -months_ago))

    latest = clerk.provider.invoices.filter(month=add_months(this_month, -1))
    for invoice in (*latest, invoice_of("standin", months_ago=2)):
        clerk.unpaid[invoice] = invoice.total
    clerk.unpaid[invoice_of("anytown", months_ago=3)] = SHORT_PAID
    set_reminder_schedule(clerk.provider, (7, 21, 45), author=clerk.author)

    disputed = invoice_of("anytown", months_ago=1)
    assert disputed.issued_on
    raise_dispute(
        disputed,
        {disputed.charges.filter(item="transit-burst").earliest("pk").pk: None},
        reason="The bursts were an attack on one of our customers, which we reported at the time.",
        on=disputed.issued_on + timedelta(days=15),
        author=clerk.author,
    )
