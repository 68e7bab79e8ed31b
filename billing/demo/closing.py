"""The demonstration's month ends: all are closed but the latest that could be."""

from django.db.models import Max

from billing.demo.clerk import Clerk
from billing.receivables.close_month import close_month, obstacle
from billing.receivables.closed_months import ClosedMonths
from billing.receivables.journal import set_account_code

_CODES = {
    "receivables": "1100",
    "bank": "1200",
    "accrued-revenue": "1300",
    "tax": "2200",
    "deferred-revenue": "2300",
    "revenue-rental": "4000",
}


def close_months(clerk: Clerk) -> None:
    provider = clerk.provider
    for purpose, code in _CODES.items():
        set_account_code(provider, purpose, code, author=clerk.author)
    months = ClosedMonths(provider).open_months(
        provider.invoices.issued().aggregate(latest=Max("month"))["latest"]
    )
    # A visitor is left one to close.
    if ready := [month for month in months if not obstacle(provider, month)][:-1]:
        close_month(provider, ready[-1], author=clerk.author)
