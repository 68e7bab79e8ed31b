"""The figures of the dashboard.

Most come from bills and their summary lines, so they cost the same at any number of lines.
Those that must read periods, orders or charges are remembered until the provider's facts change.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple, TypeVar, cast

from django.core.cache import cache
from django.db.models import Count, Max, Q, QuerySet, Sum

from billing.models import Bill, BillRun, ClosedMonth, Invoice, InvoiceLine, RunEntry
from billing.receivables import revenue as accounts
from billing.receivables.closed_months import ClosedMonths
from billing.receivables.portions import Portion, Portions
from orders.models import ServicePeriod
from pricing.rules.kinds import Kind
from promotions.models import Promotion
from promotions.queries import standing
from wholesale.models import Operator, Provider, Revision
from wholesale.values.money import ZERO
from wholesale.values.periods import EARLIEST, Period, month_of

T = TypeVar("T")
ByKind = dict[Kind, Decimal]
_REMEMBER_SECONDS = 600


class Stake(NamedTuple):
    promotion: Promotion
    operator: Operator
    amount: Decimal
    due: date


def billed_months(operators: Sequence[Operator]) -> list[date]:
    """Those with an issued bill, the latest first."""
    issued = Bill.objects.filter(operator__in=operators, status=Bill.Status.ISSUED)
    return list(issued.order_by("-month").values_list("month", flat=True).distinct())


def net_by_month(lines: QuerySet[InvoiceLine]) -> dict[date, ByKind]:
    found: dict[date, ByKind] = defaultdict(dict)
    sums = lines.order_by().values_list("invoice__month", "kind").annotate(Sum("net"))
    for month, kind, net in sums:
        found[month][Kind(kind)] = net
    return found


def revenue(operators: Sequence[Operator], months: Sequence[date]) -> dict[date, ByKind]:
    """What was issued, before tax. A draft is not revenue."""
    lines = InvoiceLine.objects.filter(
        invoice__operator__in=operators, invoice__month__in=months, invoice__sequence__isnull=False
    )
    found = net_by_month(lines)
    return {month: found[month] for month in months}


class _RememberedPortions(Portions):
    """An issued invoice never changes, so its charges are read once however many look."""

    def read(self, invoices: dict[int, Invoice]) -> dict[int, list[Portion]]:
        found: dict[int, list[Portion]] = {}
        # An entry for each month, as one for each invoice would crowd all else out of the cache.
        for month in {invoice.month for invoice in invoices.values()}:
            key = f"dashboard:portions:{self.provider.pk}:{month}"
            wanted = {(pk, i.number, i.net): i for pk, i in invoices.items() if i.month == month}
            known = cache.get(key, {})
            if unread := wanted.keys() - known.keys():
                fresh = super().read({name[0]: wanted[name] for name in unread})
                known |= {name: fresh[name[0]] for name in unread}
                cache.set(key, known, None)
            found |= {name[0]: known[name] for name in wanted}
        return found


def earned(
    provider: Provider, operators: Sequence[Operator], months: Sequence[date], *, open_too: bool
) -> tuple[dict[date, ClosedMonth], dict[date, accounts.Figures]]:
    """The months that are closed, and the figures of all the operators together."""
    closed, days = ClosedMonths(provider), Period(min(months), month_of(max(months)).end)
    found = (
        accounts.revenue(closed, days, operators, _RememberedPortions(provider))
        if open_too
        else accounts.closed_revenue(closed, months, operators)
    )
    sums = {month: accounts.totals(streams, lambda _: 0)[0] for month, streams in found.items()}
    return closed.months, sums


def kinds_in(sums: Iterable[ByKind]) -> list[Kind]:
    present = {kind for by_kind in sums for kind in by_kind}
    return [kind for kind in Kind if kind in present]


def net_of(by_kind: ByKind) -> Decimal:
    return sum(by_kind.values(), ZERO)


def failed_runs(operators: Sequence[Operator]) -> QuerySet[BillRun]:
    """A failure is forgotten once a later run has taken its operator up."""
    entries = RunEntry.objects.filter(operator__in=operators).order_by()
    latest = entries.values("operator").annotate(last=Max("pk")).values("last")
    failed = entries.filter(pk__in=latest, status=RunEntry.Status.FAILED)
    return BillRun.objects.filter(pk__in=failed.values("run"))


def remembered(provider: Provider, name: str, work_out: Callable[[], T]) -> T:
    revision = Revision.objects.get(provider=provider)
    key = f"dashboard:{revision.book_stamp}:{revision.number}:{name}"
    return cast(T, cache.get_or_set(key, work_out, _REMEMBER_SECONDS))


def lines_in_service(operator: Operator, on: date) -> dict[int, int]:
    """By the product's id. Counting rentals would count a new line twice, and miss a quarterly."""

    def count() -> dict[int, int]:
        periods = ServicePeriod.objects.filter(
            Q(end=None) | Q(end__gt=on), operator=operator, start__lte=on
        )
        return dict(periods.order_by().values_list("product").annotate(lines=Count("*")))

    return remembered(operator.provider, f"lines:{operator.pk}:{on}", count)


def clawbacks_at_stake(operator: Operator) -> list[Stake]:
    """As its latest bill saw them, leaving out those that are waived or already invoiced."""
    months = operator.bills.aggregate(
        latest=Max("month"),
        issued=Max("month", filter=Q(status=Bill.Status.ISSUED), default=EARLIEST),
    )
    on, issued = months["latest"], months["issued"]

    def find() -> list[Stake]:
        promotions = operator.provider.promotions.filter(start__lte=on)
        standings = ((one, standing(one, operator, on=on)) for one in promotions)
        return [
            Stake(promotion, operator, found.at_stake, found.due)
            for promotion, found in standings
            if found and found.at_stake and not found.waived and found.due > issued
        ]

    name = f"clawbacks:{operator.pk}:{on}:{issued}"
    return remembered(operator.provider, name, find) if on else []
