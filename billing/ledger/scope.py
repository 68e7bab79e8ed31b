"""How much a bill has to look at: the new intervals, and whatever a change has touched."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import Any

from django.db.models import Exists, Min, OuterRef, Q, QuerySet
from django.db.models.functions import Coalesce

from billing.models import Bill, Hold, Invoice, InvoiceLine, ManualCharge
from orders.queries import network_of
from orders.rules.situation import Network
from pricing.queries import book_of
from pricing.rules.book import Book
from pricing.rules.dependence import Dependence, On
from pricing.rules.intervals import billed_yearly, billings_of
from wholesale.models import Change, Operator, Provider
from wholesale.values.periods import DAY, EARLIEST, LATEST, month_of, quarter_of, year_of

Subject = Change.Subject


def changes_after(operator: Operator, revision: int) -> QuerySet[Change]:
    own_or_all = Q(operator=operator) | Q(operator=None)
    return Change.objects.filter(own_or_all, provider=operator.provider_id, revision__gt=revision)


def stale_drafts(bills: QuerySet[Bill]) -> QuerySet[Bill]:
    """Those for which something that they may depend on has changed since they were rated."""
    drafts = bills.filter(status=Bill.Status.DRAFT)
    # Orders after the cut-off are not seen, but prices and terms are, as far as rentals reach.
    changes = Change.objects.filter(
        Q(operator=OuterRef("operator")) | Q(operator=None),
        Q(since__lte=OuterRef("month"))
        | ~Q(subject__in=[Subject.SERVICE, Subject.LINES, Subject.ACCOUNT]),
        provider=OuterRef("operator__provider"),
        revision__gt=OuterRef("revision"),
    )
    stale, later = Q(pk__in=[]), Q(pk__in=[])
    for month in drafts.order_by().values_list("month", flat=True).distinct():
        stale |= Q(Exists(changes.filter(since__lt=quarter_of(month).end)), month=month)
        rest = (quarter_of(month).end, year_of(month).last_day)
        later |= Q(Exists(changes.filter(since__range=rest)), month=month)
    # Such changes are rare, so a list of drafts seldom has to read a book.
    providers = Provider.objects.filter(pk__in=drafts.filter(later).values("operator__provider"))
    if yearly := [provider for provider in providers if billed_yearly(book_of(provider))]:
        stale |= later & Q(operator__provider__in=yearly)
    return drafts.filter(stale)


def is_stale(bill: Bill) -> bool:
    return (
        bill.status == Bill.Status.DRAFT and stale_drafts(Bill.objects.filter(pk=bill.pk)).exists()
    )


@dataclass(kw_only=True, eq=False)
class Scope:
    """The work between the bill before, `previous`, and a cut-off."""

    operator: Operator
    cutoff: date
    previous: Bill | None
    # Look at everything, whatever has changed.
    thorough: bool = False
    # For a what-if: a book in place of the stored one, and the first day that differs on each item.
    book: Book | None = None
    repriced: Mapping[str, date] = field(default_factory=dict)
    # And the day from which its rules or its catalogue differ.
    changed_since: date | None = None

    @cached_property
    def network(self) -> Network:
        network = network_of(self.operator.provider, self.cutoff)
        network = replace(network, book=self.book) if self.book else network
        return network.for_payer(self.operator.pk)

    @classmethod
    def of_bill(cls, bill: Bill) -> "Scope":
        return cls(operator=bill.operator, cutoff=bill.month, previous=bill.previous)

    @property
    def opens(self) -> date:
        """The first day that no earlier cut-off has seen."""
        return self.previous.month + DAY if self.previous else EARLIEST

    @cached_property
    def invoices(self) -> dict[int, Invoice]:
        """Where the ledger is. An earlier month's draft counts, as it is issued first."""
        if not self.previous:
            return {}
        earlier = Q(bill__month__lte=self.previous.month) | Q(bill=None, sequence__isnull=False)
        invoices = self.operator.invoices.filter(earlier).only("month", "number", "operator")
        return invoices.in_bulk()

    @cached_property
    def sources(self) -> dict[str, set[int]]:
        """The invoices that have charges from each source, so that no other need be opened."""
        found = defaultdict(set)
        lines = InvoiceLine.objects.filter(invoice__in=list(self.invoices)).order_by()
        for source, invoice in lines.values_list("source", "invoice_id").distinct():
            found[source].add(invoice)
        return dict(found)

    def last_billed(self, source: str) -> date:
        months = (self.invoices[invoice].month for invoice in self.sources.get(source, ()))
        return max(months, default=EARLIEST)

    @property
    def changes(self) -> QuerySet[Change]:
        if not self.previous:
            return Change.objects.none()
        return changes_after(self.operator, self.previous.revision)

    @property
    def holds(self) -> QuerySet[Hold]:
        return Hold.objects.filter(bill=self.previous) if self.previous else Hold.objects.none()

    @cached_property
    def _marks(self) -> dict[tuple[str, str], date]:
        rows = self.changes.values_list("subject", "name").annotate(Min("since"))
        marks = {(subject, name): since for subject, name, since in rows}
        for item, since in self.repriced.items():
            inputs = self.network.book.charge_dependence.inputs
            if any(one[:3] == (On.PRICE, item, True) for one in inputs):
                since = EARLIEST
            marks[Subject.PRICE, item] = min(since, marks.get((Subject.PRICE, item), LATEST))
        if whole := EARLIEST if self.thorough else self.changed_since:
            marks[Subject.EVERYTHING, ""] = min(whole, marks.get((Subject.EVERYTHING, ""), LATEST))
        return marks

    def _since(self, *subjects: str) -> date:
        days = (since for (subject, _), since in self._marks.items() if subject in subjects)
        return min(days, default=LATEST)

    @property
    def everything_since(self) -> date:
        return self._since(Subject.EVERYTHING)

    def since_of(self, dependence: Dependence) -> date:
        """The first day from which something with this dependence may differ from its billing."""
        days = (self._marks.get((one.on.value, one.name), LATEST) for one in dependence.inputs)
        return min([self.everything_since, *days])

    @cached_property
    def orders_since(self) -> date:
        """Orders that took effect from this day are priced, or priced again."""
        if not self._marks:
            return self.opens
        return min(self.opens, self.since_of(self.network.book.order_dependence))

    def account_since(self, source: str) -> date:
        """The first day from which charges on the whole account may differ from what was billed."""
        days = [
            since
            for (subject, name), since in self._marks.items()
            if subject != Subject.ACCOUNT or name in ("", source)
        ]
        return min([self.opens, *days, self._credited_since.get(source, LATEST)])

    @cached_property
    def unsettled_credits(self) -> QuerySet[Any]:
        """Those whose charges may have a new discount or successor, each with its `since`."""
        since = min([self.opens, *self._marks.values()])
        # A promotion that is paid on a set bill gives back charges of any age.
        promotions = self.operator.provider.promotions
        if promotions.filter(paid_on__range=(self.opens, self.cutoff)).exists():
            since = EARLIEST
        return ManualCharge.objects.filter(
            operator=self.operator, void=False, credits__end__gt=year_of(since).start
        ).annotate(since=Coalesce("credits__anchor", "credits__start"))

    @cached_property
    def _credited_since(self) -> dict[str, date]:
        firsts = self.unsettled_credits.order_by().values_list("credits__source")
        return dict(firsts.annotate(first=Min("since")))

    @cached_property
    def changed_promotions(self) -> list[str]:
        """Their codes."""
        names = (name for subject, name in self._marks if subject == Subject.ACCOUNT)
        return [name.partition(":")[2] for name in names if name.startswith("promotion:")]

    def _billed_until(self, product: str) -> date:
        """The day after the last for which an earlier bill can have carried its rentals."""
        last = self.opens - DAY
        billings = billings_of(self.network.book, product)
        intervals = ((one.interval_of(last), one.in_arrears) for one in billings)
        ends = (days.start if in_arrears else days.end for days, in_arrears in intervals)
        return max(ends, default=month_of(last).end)

    @cached_property
    def products_since(self) -> dict[str, date]:
        """Products whose billed rentals may be wrong, or are not rated by shape, and from when."""
        book, found = self.network.book, {}
        for product in book.products if self.previous and self._marks else ():
            since = self.since_of(book.rental_dependence(product))
            if since < self._billed_until(product):
                found[product] = since
        return found | {c: min(self.opens, found.get(c, LATEST)) for c in book.linked_products}
