"""What a range of an operator's services adds to a bill.

Most lines did nothing last month. They owe the new interval and no more, so they are rated by
shape, without a look at their orders or the ledger. The rest are replayed and compared with it.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from functools import cached_property, partial
from itertools import filterfalse
from typing import Any, NamedTuple

from django.db.models import Min, OuterRef, Q, QuerySet, Subquery
from django.db.models.functions import Coalesce, Greatest

from billing.ledger.billed import DraftRow, billed_rows, credits_by_source
from billing.ledger.scope import Scope, Subject
from billing.mechanisms.account import LAST_ID
from billing.mechanisms.lines import LineRater
from billing.mechanisms.offers.arithmetic import Grant
from billing.mechanisms.offers.granted import Offers
from billing.models import Charge, InvoiceLine
from billing.rating.reductions import Reductions
from billing.rating.windows import by_window, rentals_billed_past
from billing.rules.charges import LINE, Held, Rated
from billing.rules.ledger import Posting, settle
from orders.models import Order, Service, ServicePeriod
from orders.queries import as_text, facts_from, service_files
from orders.rules.history import replay
from orders.rules.records import Line, OrderType
from pricing.rules.intervals import billings_of
from wholesale.db.aggregates import Joined
from wholesale.db.bulk import BATCH, chunked, stream_groups
from wholesale.values.periods import DAY, LATEST

# Services to a part. It bounds a task's memory, and what a crash can cost.
PART_SIZE = 50_000


def service_ranges(operator: int) -> list[tuple[int, int]]:
    """Ranges of ids that cover every service, with about as many of the operator's in each."""
    services = ServicePeriod.objects.filter(operator=operator).order_by("service_id")
    ranges, first = [], 0
    while later := services.filter(service__gte=first).values_list("service_id")[PART_SIZE:][:1]:
        last = later[0][0]
        ranges.append((first, last))
        first = last + 1
    return [*ranges, (first, LAST_ID)]


def rate_lines(scope: Scope, first: int, last: int) -> Iterator[list[DraftRow]]:
    """In batches, each of which is complete before it is given: the caller may use the database."""
    lines = _Lines(scope, Q(service_id__gte=first, service_id__lte=last))
    reopened = lines.reopened()
    yield list(lines.steady(reopened))

    for since, services in by_window(scope, reopened, lines.ledger_starts).items():
        months = max((scope.cutoff - max(since, lines.ledger_starts)).days // 30, 1)
        for batch in chunked(services, min(BATCH, max(20_000 // months, 50))):
            yield list(lines.compared(batch, since))


def compare_services(scope: Scope, services: list[int], since: date) -> list[DraftRow]:
    """What a bill would add for those services, in the intervals that reach that day's quarter."""
    lines = _Lines(scope, Q(service_id__in=services))
    windows = by_window(scope, dict.fromkeys(services, since), lines.ledger_starts)
    return [row for start, some in windows.items() for row in lines.compared(some, start)]


class _Shape(NamedTuple):
    line: Line
    began: date
    services: list[int]


class _Lines:
    def __init__(self, scope: Scope, in_range: Q) -> None:
        self.scope, self.in_range = scope, in_range
        operator = scope.operator
        self.periods = ServicePeriod.objects.filter(in_range, operator=operator)
        self.products = dict(operator.provider.products.values_list("pk", "code"))
        self.rater = LineRater(
            scope.network,
            operator=operator.pk,
            billed_from=operator.start,
            cutoff=scope.cutoff,
            by_trial=scope.thorough,
        )
        self.offers, self.reductions = Offers(scope, in_range), Reductions(scope)
        self.credits = defaultdict(list)
        for credit in credits_by_source(scope)[LINE]:
            self.credits[credit.service].append(credit._replace(service=None))
        # The operator's start may have been moved, so what was billed can be older than it.
        billed = InvoiceLine.objects.filter(invoice__in=list(scope.invoices))
        first_billed = billed.aggregate(day=Min("first_day"))["day"]
        self.ledger_starts = min(operator.start, first_billed or LATEST)

    def reopened(self) -> dict[int, date]:
        """The services to compare with the ledger, and the first day that may differ on each."""
        found: dict[int, date] = {}
        # It is not rated by shape, so all that is new on it must be in sight too.
        latest = min(self.scope.opens, self.scope.cutoff)
        for service, since in self._reasons():
            found[service] = min(since, found.get(service, latest))
        return found

    def _reasons(self) -> Iterable[tuple[Any, date]]:
        scope = self.scope
        lately = (scope.orders_since, scope.cutoff)
        orders = scope.operator.orders.filter(self.in_range, effective__range=lately).order_by()
        # A go-live line that is transferred on its first day leaves the loser no period to find.
        same_day = Service.objects.filter(
            pk=OuterRef("service"), go_live_since=OuterRef("effective")
        )
        taken = (
            Order.objects.alias(loser=Subquery(same_day.values("go_live_operator")))
            .filter(self.in_range, effective__range=lately, type=OrderType.TRANSFER)
            .filter(loser=scope.operator.pk)
            .order_by()
        )
        for services in (orders, taken, self.periods.filter(end__range=lately)):
            yield from ((pk, scope.opens) for pk in _ids(services))
        for shape in self.shapes if scope.previous else ():
            if shape.began >= scope.opens:
                yield from ((pk, scope.opens) for pk in shape.services)

        yield from (
            (pk, scope.opens) for pk in (*self._changed_in_arrears(), *self._left_an_offer())
        )
        yield from self.offers.changed()

        marked = scope.changes.filter(self.in_range, subject=Subject.SERVICE)
        yield from marked.filter(since__lte=scope.cutoff).values_list("service_id", "since")
        held = scope.holds.filter(self.in_range, source=LINE)
        yield from held.values_list("service_id", Coalesce("anchor", "since"))

        credited = scope.unsettled_credits.filter(self.in_range, credits__source=LINE)
        yield from credited.values_list("service_id", "since")

        by_since = defaultdict(list)
        for pk, code in self.products.items():
            if code in scope.products_since:
                by_since[scope.products_since[code]].append(pk)
        for since, products in by_since.items():
            # A line that ends after the cut-off is billed as if it went on.
            lasting = Q(end=None) | Q(end__gte=min(since, scope.cutoff))
            periods = self.periods.filter(lasting, product__in=products)
            yield from ((pk, since) for pk in _ids(periods))
        if scope.previous and scope.previous.month <= scope.everything_since < LATEST:
            # The rule under which a later day was billed may have gone from the book.
            ahead = rentals_billed_past(scope, scope.everything_since).filter(self.in_range)
            yield from ((pk, day) for pk, day in ahead.values_list("service_id", "anchor") if day)
        if scope.thorough:
            # A charge with no period or order left behind it must be found too.
            billed = Charge.objects.filter(self.in_range, invoice__in=list(scope.invoices))
            yield from ((pk, scope.everything_since) for pk in _ids(billed.distinct()))

    @cached_property
    def _in_arrears(self) -> dict[int, date]:
        """By product, the start of what falls due on this bill for days that the last one saw."""
        scope, found = self.scope, dict[int, date]()
        for pk, code in self.products.items() if scope.previous else ():
            for billing in billings_of(scope.network.book, code):
                days = billing.interval_of(scope.opens - DAY)
                if billing.in_arrears and days.end <= scope.cutoff:
                    found[pk] = min(days.start, found.get(pk, LATEST))
        return found

    def _changed_in_arrears(self) -> Iterator[int]:
        for since in set(self._in_arrears.values()):
            products = [pk for pk, start in self._in_arrears.items() if start == since]
            seen = (since, self.scope.opens - DAY)
            changed = Q(start__range=seen) | Q(end__range=seen)
            yield from _ids(self.periods.filter(changed, product__in=products))

    def _left_an_offer(self) -> Iterator[int]:
        """Those that are in service, though a cease or a transfer may have ended their offer."""
        _, doubtful = self._granted
        for shape in self.shapes if doubtful else ():
            yield from doubtful.intersection(shape.services)

    @cached_property
    def _granted(self) -> tuple[dict[int, tuple[Grant, ...]], set[int]]:
        new = max(self.scope.opens, self.scope.operator.start)
        return self.offers.running_from(min([new, *self._in_arrears.values()]))

    @cached_property
    def shapes(self) -> list[_Shape]:
        """The lines in service on the cut-off."""
        scope = self.scope
        # Lines that began before the new interval owe the same, whenever that was.
        opens = scope.opens if scope.previous else scope.operator.start
        rows = (
            self.periods.filter(Q(end=None) | Q(end__gt=scope.cutoff), start__lte=scope.cutoff)
            .values_list("product_id", "quantity", as_text("facts"), Greatest("start", opens - DAY))
            .annotate(services=Joined("service_id"))
        )
        return [
            _Shape(
                Line(scope.operator.pk, self.products[product], quantity, facts_from(facts)),
                began,
                list(map(int, ids.split())),
            )
            for product, quantity, facts, began, ids in sorted(stream_groups(rows))
        ]

    def steady(self, reopened: dict[int, date]) -> Iterator[DraftRow]:
        alike: dict[Rated, list[int]] = defaultdict(list)
        opens, (granted, _) = self.scope.opens, self._granted
        for line, began, services in self.shapes:
            if services := list(filterfalse(reopened.__contains__, services)):
                for charge in self.rater.falling_due(line, began, opens):
                    alike[charge] += services
            by_grants = defaultdict(list)
            for service in filter(granted.__contains__, services) if granted else ():
                by_grants[granted[service]].append(service)
            for grants, some in by_grants.items():
                for charge in self.rater.discounts_falling_due(line, began, opens, grants):
                    alike[charge] += some
        for charge, services in alike.items():
            entry = charge if isinstance(charge, Held) else Posting(charge)
            yield DraftRow(LINE, sorted(services), entry)

    def compared(self, services: list[int], since: date) -> Iterator[DraftRow]:
        book, billed = self.scope.network.book, defaultdict(list)
        for row in billed_rows(self.scope, LINE, since, Q(service_id__among=services)):
            billed[row.service].append(row._replace(service=None))
        earned = self.offers.earned_on(services)
        for file in service_files(Service.objects.filter(pk__among=services)):
            history = replay(book, file.go_live, file.orders)
            rated = self.rater.service(history, since=since, earned=earned)
            credits, given = (
                self.credits.get(file.id, ()),
                partial(self.reductions.on, LINE, file.id),
            )
            for entry in settle(
                rated, billed[file.id], credits, stand_in=book.stand_in, given=given
            ):
                yield DraftRow(LINE, (file.id,), entry)


def _ids(rows: QuerySet) -> Iterable[int]:
    return rows.values_list("service_id", flat=True)
