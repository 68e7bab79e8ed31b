"""How far a provider's accounts are closed, and so on which day each invoice is posted."""

from datetime import date
from functools import cached_property

from django.db.models import Case, DateField, F, Max, Min, Q, QuerySet, Value, When
from django.db.models.functions import Greatest

from billing.models import ClosedMonth, Invoice
from wholesale.models import Provider
from wholesale.values.periods import EARLIEST, Period, add_months, month_of, months_in


class ClosedMonths:
    """As they stood when it was made, so that whatever is read through it agrees."""

    def __init__(self, provider: Provider) -> None:
        self.provider = provider
        self.months = {one.month: one for one in provider.closed_months.order_by("month")}
        self.latest = self.months[max(self.months)] if self.months else None
        self.first_open_day = self.latest.end if self.latest else EARLIEST
        # Numbers are taken one at a time and with no gaps, so no lower one can still turn up.
        self.last_invoice: int = provider.invoices.aggregate(n=Max("sequence", default=0))["n"]

    def within(self, period: Period) -> list[ClosedMonth]:
        return [one for one in self.months.values() if period.overlap(month_of(one.month))]

    def open_part(self, period: Period) -> Period | None:
        return period.overlap(Period(self.first_open_day))

    def invoices(self) -> QuerySet[Invoice]:
        """With `posted_on`: its date, or else the first day that was open when it was issued."""
        opened = {one.last_invoice: one.end for one in self.months.values()}
        first_open = Case(
            *(When(sequence__gt=n, then=Value(day)) for n, day in reversed(opened.items())),
            default=Value(EARLIEST),
            output_field=DateField(),
        )
        issued = self.provider.invoices.filter(sequence__lte=self.last_invoice)
        posted = issued.annotate(posted_on=Greatest(F("issued_on"), first_open))
        return posted.defer("seller", "buyer").order_by("sequence")

    def invoices_posted_in(self, period: Period) -> QuerySet[Invoice]:
        return self.invoices().filter(Q(posted_on__gte=period.start, posted_on__lt=period.end))

    @cached_property
    def first_month(self) -> date:
        """Of the accounts: nothing is posted, deferred or accrued before it."""
        if self.months:
            return min(self.months)
        provider = self.provider
        days = [provider.today(), provider.entries.aggregate(day=Min("day"))["day"]]
        first = provider.invoices.issued().aggregate(
            day=Min("issued_on"), month=Min("month"), start=Min("operator__start")
        )
        if first["day"]:
            days += [first["day"], max(first["start"], add_months(first["month"], -1))]
        return month_of(min(filter(None, days))).start

    def open_months(self, until: date) -> list[date]:
        """The first day of each that starts before `until`."""
        first = max(self.first_open_day, self.first_month)
        return [month.start for month in months_in(Period(first, until))]
