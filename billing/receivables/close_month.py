"""Closing a month's accounts: storing its journal and its revenue, which then never change."""

from collections import defaultdict
from datetime import date

from django.db import transaction
from django.db.models import Max, Q

from billing.models import Bill, ClosedMonth, ClosedPosting, ClosedRevenue
from billing.receivables.closed_months import ClosedMonths
from billing.receivables.journal import account_codes
from billing.receivables.portions import Portions
from billing.receivables.postings import JournalPosting, postings
from billing.receivables.revenue import Figures, Stream, revenue
from wholesale.facts.audit import Author
from wholesale.models import InvoiceSeries, Provider
from wholesale.values.periods import DAY, Period, month_of
from wholesale.values.problems import Refused

_MOST_NAMED = 10


def obstacle(provider: Provider, month: date) -> str:
    """Why the month cannot be closed yet, if it cannot."""
    following = month_of(month).end
    if provider.today() < following:
        return f"{month:%Y-%m} cannot be closed until it has ended."
    is_issued = Q(bills__status=Bill.Status.ISSUED)
    operators = provider.operators.annotate(
        issued=Max("bills__month", filter=is_issued),
        drafted=Max("bills__month", filter=Q(bills__month__lte=following)),
    )
    done = [one for one in operators if one.issued and one.issued >= following]
    # One that starts later has nothing to accrue, unless it is being billed already.
    waiting = [o for o in operators if o not in done and (o.start < following or o.drafted)]
    if done and not waiting:
        # A mistyped year could not be undone, and every month since would have to be closed too.
        if following < (first := ClosedMonths(provider).first_month):
            return f"{month:%Y-%m} cannot be closed, as the accounts begin in {first:%Y-%m}."
        return ""
    codes = sorted(operator.code for operator in waiting)
    more = f" and {len(codes) - _MOST_NAMED:,} more" if codes[_MOST_NAMED:] else ""
    whose = f" Still to be issued: {', '.join(codes[:_MOST_NAMED])}{more}." if codes else ""
    return (
        f"{month:%Y-%m} cannot be closed until the bills for {following:%Y-%m} are issued,"
        f" as they carry some of its revenue.{whose}"
    )


def close_month(provider: Provider, month: date, *, author: Author) -> list[ClosedMonth]:
    """Close it, and any earlier one that is still open. Closing it again changes nothing.

    Nothing is locked while the charges are read. An invoice or an entry that arrives meanwhile is
    either stored with the month, or else posted on the first open day like any later one.
    """
    month, end = month_of(month)
    # Before the accounts are read, so that they have every bill that it finds issued.
    reason = obstacle(provider, month)
    closed = ClosedMonths(provider)
    if month < closed.first_open_day:
        return []
    if reason:
        raise Refused(reason)
    months = closed.open_months(end) or [month]
    days, portions = Period(closed.first_open_day, end), Portions(provider, by_set=True)
    figures = revenue(closed, days, list(provider.operators.all()), portions)
    journal = defaultdict(list)
    for posting in postings(closed, days, portions):
        # The first month also takes any entry that was dated before it while this was working.
        day = max(posting.day, months[0])
        journal[day.replace(day=1)].append(posting._replace(day=day))

    with transaction.atomic():
        InvoiceSeries.objects.select_for_update().get(provider=provider)
        if provider.closed_months.count() != len(closed.months):
            raise Refused("Someone else has just closed a month. Look at it, and try again.")
        return [_store(closed, m, journal[m], figures.get(m, {}), author) for m in months]


def _store(
    closed: ClosedMonths,
    month: date,
    journal: list[JournalPosting],
    streams: dict[Stream, Figures],
    author: Author,
) -> ClosedMonth:
    record = ClosedMonth(
        provider=closed.provider,
        month=month,
        last_day=month_of(month).end - DAY,
        last_invoice=closed.last_invoice,
        account_codes=account_codes(closed.provider),
        closed_by=author.user,
    )
    author.save(record)
    ClosedPosting.objects.bulk_create(
        (ClosedPosting(closed_month=record, **one._asdict()) for one in journal), batch_size=2000
    )
    ClosedRevenue.objects.bulk_create(
        ClosedRevenue(
            closed_month=record,
            operator_id=operator,
            kind=kind,
            product_set=product_set,
            invoiced=one.invoiced,
            deferred=one.deferred,
            accrued=one.accrued,
            earned=one.earned,
            deferred_to={str(to): str(amount) for to, amount in one.deferred_to.items()},
        )
        for (operator, kind, product_set), one in streams.items()
    )
    record.is_sealed = True
    ClosedMonth.objects.filter(pk=record.pk).update(is_sealed=True)
    return record
