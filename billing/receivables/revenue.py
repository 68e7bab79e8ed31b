"""Each month's revenue: invoiced, deferred, accrued and earned."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import NamedTuple, TypeVar

from django.db.models import Exists, Max, OuterRef, Q

from billing.models import ClosedRevenue, Invoice, InvoiceLine
from billing.receivables.closed_months import ClosedMonths
from billing.receivables.portions import CREDITS, Portions
from pricing.rules.kinds import Kind
from wholesale.models import Operator, Provider
from wholesale.tables.export import Cell
from wholesale.values.money import ZERO
from wholesale.values.periods import LATEST, Period, add_months, month_of, months_in

REVENUE_HEADER = (
    *("month", "operator", "invoiced", "deferred", "accrued", "earned", "currency", "provider"),
    "status",
)
CLOSED, PROVISIONAL = "closed", "provisional"

Purpose = Invoice.Purpose
K = TypeVar("K", bound=Hashable)
# The lines of an invoice whose charges may be earned over their days.
_SPREAD = Q(kind__in=[Kind.RENTAL, Kind.DISCOUNT]) | CREDITS


class Stream(NamedTuple):
    """Where some revenue comes from."""

    operator: int
    kind: str
    product_set: str


@dataclass
class Figures:
    """Of one month. What is deferred and accrued is as it stands on the last day."""

    invoiced: Decimal = ZERO
    deferred: Decimal = ZERO
    accrued: Decimal = ZERO
    earned: Decimal = ZERO
    deferred_to: dict[date, Decimal] = field(default_factory=dict)

    @property
    def amounts(self) -> tuple[Decimal, ...]:
        return self.invoiced, self.deferred, self.accrued, self.earned

    def defer(self, amount: Decimal, to: date) -> None:
        self.deferred += amount
        self.deferred_to[to] = self.deferred_to.get(to, ZERO) + amount

    def add(self, other: "Figures") -> None:
        self.invoiced += other.invoiced
        self.accrued += other.accrued
        self.earned += other.earned
        for month, amount in other.deferred_to.items():
            self.defer(amount, month)


# By each month's first day.
Revenue = dict[date, dict[Stream, Figures]]


def totals(streams: dict[Stream, Figures], by: Callable[[Stream], K]) -> dict[K, Figures]:
    found: dict[K, Figures] = defaultdict(Figures)
    for stream, figures in streams.items():
        found[by(stream)].add(figures)
    return found


def revenue(
    closed: ClosedMonths, period: Period, operators: Sequence[Operator], portions: Portions
) -> Revenue:
    """Of each month that the period touches, from the first of the accounts."""
    first = max(period.start, closed.first_month)
    months = [month.start for month in months_in(Period(first, period.end))]
    found = closed_revenue(closed, months, operators, by_set=portions.by_set)
    if still_open := [month for month in months if month >= closed.first_open_day]:
        found |= _open_revenue(closed, still_open, operators, portions)
    return found


def closed_revenue(
    closed: ClosedMonths,
    months: Iterable[date],
    operators: Sequence[Operator],
    *,
    by_set: bool = False,
) -> Revenue:
    """Of those months that are closed. It reads no charge."""
    chosen = {closed.months[month].pk: month for month in months if month in closed.months}
    found: Revenue = {month: defaultdict(Figures) for month in chosen.values()}
    for row in ClosedRevenue.objects.filter(closed_month__in=chosen, operator__in=operators):
        later = {date.fromisoformat(m): Decimal(a) for m, a in row.deferred_to.items()}
        stream = Stream(row.operator_id, row.kind, row.product_set if by_set else "")
        figures = Figures(row.invoiced, row.deferred, row.accrued, row.earned, later)
        found[chosen[row.closed_month_id]][stream].add(figures)
    return found


def _open_revenue(
    closed: ClosedMonths, months: list[date], operators: Sequence[Operator], portions: Portions
) -> Revenue:
    before = add_months(months[0], -1)
    found: Revenue = {month: defaultdict(Figures) for month in (before, *months)}
    worked_out = {m: streams for m, streams in found.items() if m >= closed.first_open_day}

    if closed.latest:
        last = closed.latest.month
        brought = closed_revenue(closed, [last], operators, by_set=portions.by_set)[last]
        if last == before:
            found[before] = brought
        for stream, figures in brought.items():
            for earned_in, amount in figures.deferred_to.items():
                for month in (month for month in worked_out if month < earned_in):
                    found[month][stream].defer(amount, earned_in)

    invoices = _bearing_on(closed, Period(months[0], add_months(months[-1], 1)), operators)
    carried = portions.of(invoices)
    for invoice in invoices:
        posted_in = month_of(invoice.posted_on).start  # type: ignore[attr-defined]
        is_bill = invoice.purpose == Purpose.BILL
        accrues_from = add_months(invoice.month, -1) if is_bill else LATEST
        for _, kind, product_set, earned_in, amount in carried[invoice.pk]:
            stream = Stream(invoice.operator_id, kind, product_set)
            for month, streams in worked_out.items():
                if month == posted_in:
                    streams[stream].invoiced += amount
                if posted_in <= month < earned_in:
                    streams[stream].defer(amount, earned_in)
                elif max(earned_in, accrues_from) <= month < posted_in:
                    streams[stream].accrued += amount

    for month in months:
        opening, streams = found[add_months(month, -1)], found[month]
        for stream in {*opening, *streams}:
            was, now = opening.get(stream, Figures()), streams[stream]
            now.earned = now.invoiced - (now.deferred - was.deferred) + (now.accrued - was.accrued)
        # An operator that earns nothing still has its row.
        for operator in operators:
            if operator.start < add_months(month, 1):
                streams.setdefault(Stream(operator.pk, Kind.RENTAL.value, ""), Figures())
    return {month: _lasting(found[month]) for month in months}


def _lasting(streams: dict[Stream, Figures]) -> dict[Stream, Figures]:
    """Leave out what has run its course, or each close would hand it on to the next for ever."""
    return {
        stream: figures
        for stream, figures in sorted(streams.items())
        if any(figures.amounts) or figures.deferred_to or stream[1:] == (Kind.RENTAL, "")
    }


def _bearing_on(closed: ClosedMonths, days: Period, operators: Sequence[Operator]) -> list[Invoice]:
    """Of the invoices in open months, those that are posted, deferred or accrued in these days."""
    spread = InvoiceLine.objects.filter(_SPREAD, invoice=OuterRef("pk"), last_day__gte=days.start)
    return list(
        closed.invoices_posted_in(Period(closed.first_open_day))
        .filter(operator__in=operators)
        # A cancellation and its copy are posted on one day, and together change nothing.
        .exclude(purpose__in=[Purpose.CANCELLATION, Purpose.REISSUE])
        .filter(Q(posted_on__lt=days.end) | Q(purpose=Purpose.BILL, month__lte=days.end))
        .filter(Q(posted_on__gte=days.start) | Q(month__gte=days.start) | Exists(spread))
    )


def within_the_accounts(closed: ClosedMonths, period: Period) -> Period:
    """One with no end stops with the last month that is closed, or has anything invoiced."""
    if period.end < LATEST:
        return period
    invoices = closed.invoices()
    days = [
        *invoices.aggregate(Max("posted_on"), Max("month")).values(),
        InvoiceLine.objects.filter(_SPREAD, invoice__in=invoices).aggregate(n=Max("last_day"))["n"],
    ]
    ends = [month_of(day).end for day in days if day]
    return Period(period.start, max(period.start, closed.first_open_day, *ends))


def revenue_rows(
    provider: Provider, period: Period, operators: Sequence[Operator], *, by_set: bool = False
) -> Iterator[tuple[Cell, ...]]:
    closed, codes = ClosedMonths(provider), {one.pk: one.code for one in operators}
    period = within_the_accounts(closed, period)
    found = revenue(closed, period, operators, Portions(provider, by_set=by_set))
    for month, streams in sorted(found.items()):
        status = CLOSED if month in closed.months else PROVISIONAL
        sums = totals(streams, lambda stream: (codes[stream.operator], stream.product_set))
        for (code, product_set), figures in sorted(sums.items()):
            tail = provider.currency, provider.code, status
            row: tuple[Cell, ...] = (f"{month:%Y-%m}", code, *figures.amounts, *tail)
            if not by_set:
                yield row
            elif any(figures.amounts):
                yield *row, product_set
