"""What to look at before closing a month: what is outstanding, and whether the accounts tie."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from django.db.models import QuerySet, Sum

from billing.models import Bill, ClosedPosting, Dispute, Entry, Hold
from billing.receivables.closed_months import ClosedMonths
from billing.receivables.portions import Portions
from billing.receivables.postings import RECEIVABLES, entry_postings, postings
from billing.receivables.statements import statements
from billing.reports.exports import current_holds
from wholesale.models import Operator, Provider
from wholesale.values.money import ZERO
from wholesale.values.periods import EARLIEST, Period, month_of

# One missing price can hold a million charges, which are not worth counting.
_MOST_COUNTED = 1000


class Outstanding(NamedTuple):
    """Of the month or before it. A draft stops the close; the rest fall into a later month."""

    drafts: QuerySet[Bill]
    holds: QuerySet[Hold]
    receipts: QuerySet[Entry]
    disputes: QuerySet[Dispute]

    def counts(self) -> dict[str, str]:
        names = "Drafts", "Held charges", "Unmatched receipts", "Open disputes"
        return dict(zip(names, map(_counted, self), strict=True))


def _counted(records: QuerySet[Any]) -> str:
    count = records.order_by()[: _MOST_COUNTED + 1].count()
    return f"over {_MOST_COUNTED:,}" if count > _MOST_COUNTED else f"{count:,}"


def outstanding(provider: Provider, month: date) -> Outstanding:
    end = month_of(month).end
    bills = Bill.objects.filter(operator__provider=provider, month__lte=end)
    disputes = Dispute.objects.filter(invoice__provider=provider, status=Dispute.Status.OPEN)
    return Outstanding(
        bills.exclude(status=Bill.Status.ISSUED),
        current_holds(provider.operators.all()).filter(since__lt=end),
        provider.entries.filter(type=Entry.Type.PAYMENT, operator=None, reversal=None, day__lt=end),
        disputes.filter(raised_on__lt=end),
    )


class Tie(NamedTuple):
    """An operator's receivables on a month's last day."""

    operator: Operator
    journal: Decimal
    posted_later: Decimal  # dated by then, but entered after the month was closed
    aged_debt: Decimal

    @property
    def difference(self) -> Decimal:
        return self.aged_debt - self.journal - self.posted_later


def ties(provider: Provider, month: date, operators: Sequence[Operator]) -> list[Tie]:
    closed, end = ClosedMonths(provider), month_of(month).end
    stored = ClosedPosting.objects.filter(
        closed_month__in=closed.months.values(), purpose=RECEIVABLES, day__lt=end
    )
    journal = defaultdict[str, Decimal](lambda: ZERO)
    journal |= stored.order_by().values_list("operator_code").annotate(Sum("amount"))
    for one in postings(closed, Period(closed.first_open_day, end), Portions(provider)):
        journal[one.operator_code] += one.amount * (one.purpose == RECEIVABLES)
    later = _posted_later(closed, end) if end <= closed.first_open_day else {}
    return [
        Tie(
            o := aged.operator,
            journal[o.code],
            later.get(o.code, ZERO),
            sum(aged.ageing.values(), ZERO),
        )
        for aged in statements(operators, last_day=month_of(month).last_day)
    ]


def _posted_later(closed: ClosedMonths, end: date) -> dict[str, Decimal]:
    sums = defaultdict[str, Decimal](lambda: ZERO)
    invoices = closed.invoices_posted_in(Period(end)).filter(issued_on__lt=end)
    sums |= invoices.order_by().values_list("operator__code").annotate(Sum("total"))
    stored = ClosedPosting.objects.filter(
        closed_month__in=closed.months.values(), purpose=RECEIVABLES, day__lt=end
    )
    posted = set(stored.values_list("document", flat=True))
    for one in entry_postings(closed, Period(EARLIEST, end)):
        if one.purpose == RECEIVABLES and one.document not in posted:
            sums[one.operator_code] += one.amount
    return sums


def closing_warnings(provider: Provider, month: date) -> list[str]:
    counts = outstanding(provider, month).counts()
    operators = list(provider.operators.select_related("provider"))
    return [
        *(f"{name} left for a later month: {n}." for name, n in counts.items() if n != "0"),
        *(
            f"The journal and aged debt differ by {tie.difference} for {tie.operator.code}."
            for tie in ties(provider, month, operators)
            if tie.difference
        ),
    ]
