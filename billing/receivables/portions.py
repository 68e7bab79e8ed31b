"""What invoices carry for each month, kind of revenue and product set, from their charges."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from itertools import chain, zip_longest
from typing import Any, NamedTuple

from django.db.models import BigIntegerField, Case, Count, OuterRef, Q, Subquery, Value, When
from django.db.models.functions import Coalesce

from billing.mechanisms.discounts.working import DiscountWorking
from billing.models import Charge, Invoice, PostedAsManual
from billing.rules.charges import LINE
from billing.rules.earning import ByMonth, by_its_days, by_month
from billing.rules.working import read_working
from orders.models import Order, ServicePeriod
from pricing.rules.kinds import Kind
from wholesale.db.bulk import stream_groups
from wholesale.models import Provider
from wholesale.values.periods import Period

# Of charges, or of an invoice's lines: what staff gave back, or took back again.
CREDITS = Q(kind=Kind.MANUAL, corrects__isnull=False)
_DISCOUNTS = Q(kind=Kind.DISCOUNT) & ~Q(source=LINE)


class Listed(NamedTuple):
    """How a charge is listed among its invoice's lines, which settles its tax."""

    source: str
    kind: str
    item: str
    corrects_invoice: int | None


class Portion(NamedTuple):
    listed: Listed
    kind: str  # of revenue: a credit has that of the charge which it gives back
    product_set: str
    month: date
    amount: Decimal


class _Like(NamedTuple):
    """Charges that are earned alike."""

    invoice: int
    listed: Listed
    kind: str
    product_set: str
    months: ByMonth


class Portions:
    """Reads each invoice's charges once. Without `by_set`, no portion has a set."""

    def __init__(self, provider: Provider, *, by_set: bool = False) -> None:
        self.provider, self.by_set = provider, by_set
        self._read: dict[int, list[Portion]] = {}

    def of(self, invoices: Sequence[Invoice]) -> dict[int, list[Portion]]:
        if unread := {one.pk: one for one in invoices if one.pk not in self._read}:
            self._read |= self.read(unread)
        return {one.pk: self._read[one.pk] for one in invoices}

    def read(self, invoices: dict[int, Invoice]) -> dict[int, list[Portion]]:
        return _added_up(invoices, chain(self._like(invoices, ~_DISCOUNTS), _discounts(invoices)))

    def credits_of(self, invoices: Iterable[Invoice]) -> dict[int, list[Portion]]:
        chosen = {one.pk: one for one in invoices}
        return _added_up(chosen, self._like(chosen, CREDITS)) if chosen else {}

    def _like(self, invoices: dict[int, Invoice], which: Q) -> Iterator[_Like]:
        products = self.provider.products.values_list("pk", "code", "product_set__code")
        sets: dict[int | str, str] = {}
        for pk, code, product_set in products if self.by_set else ():
            sets[pk] = sets[code] = product_set
        charges = Charge.objects.filter(which, invoice_id__among=list(invoices)).annotate(
            credited=Case(When(CREDITS, then=_kind_credited())),
            product=_product([one for one in sets if isinstance(one, str)]),
        )
        # Each charge is rounded by itself, so only those of one amount are worked out together.
        columns = ("invoice", "credited", "product", "start", "end", "amount", *Listed._fields)
        groups = stream_groups(charges.order_by().values_list(*columns).annotate(Count("pk")))
        for pk, credited, product, start, end, amount, *names, count in groups:
            listed = Listed(*names)
            kind, invoice = credited or listed.kind, invoices[pk]
            if kind in (Kind.RENTAL, Kind.DISCOUNT):
                months = by_its_days(amount, Period(start, end))
            else:
                # Staff can date a charge after its bill, but it is earned once it is billed.
                billed_on = max(invoice.month, invoice.issued_on or invoice.month)
                months = by_month(amount, min(start, billed_on), ())
            product_set = sets.get(listed.item) or sets.get(product, "")
            yield _Like(pk, listed, kind, product_set, {m: a * count for m, a in months.items()})


def _kind_credited() -> Subquery:
    return Subquery(Charge.objects.filter(pk=OuterRef("corrects")).values("kind"))


def _product(codes: Sequence[str]) -> Any:
    """The id of the line's product on the charge's day, where its item is not itself a product."""
    unknown = Value(None, BigIntegerField())
    if not codes:
        return unknown
    periods = ServicePeriod.objects.filter(service=OuterRef("service")).values("product")
    theirs = periods.filter(operator=OuterRef("invoice__operator"), start__lte=OuterRef("start"))
    found = Coalesce(
        Subquery(theirs.order_by("-start")[:1]),
        # The order was cancelled or taken back, and the line may never have been theirs.
        Subquery(Order.objects.filter(pk=OuterRef("order")).order_by().values("product")),
        Subquery(periods.order_by("start")[:1]),
    )
    return Case(When(item__in=codes, then=unknown), default=found, output_field=BigIntegerField())


def _discounts(invoices: dict[int, Invoice]) -> Iterator[_Like]:
    """A discount is earned as the rentals that it is off, and its correction as what changed."""
    own = Charge.objects.filter(_DISCOUNTS, invoice_id__among=list(invoices))
    if not (rows := list(own.order_by("pk"))):
        return
    bills = Invoice.objects.issued().filter(
        operator__in={invoices[row.invoice_id].operator_id for row in rows},
        purpose=Invoice.Purpose.BILL,
        month__gte=min(row.anchor or row.start for row in rows).replace(day=1),
    )
    history = defaultdict(list)
    for operator, source, key, pk, working in (
        Charge.objects.filter(_DISCOUNTS, invoice__in=bills, key__in={row.key for row in rows})
        .order_by("pk")
        .values_list("invoice__operator", "source", "key", "pk", "working")
    ):
        history[operator, source, key].append((pk, working))
    for charge in rows:
        same = history[invoices[charge.invoice_id].operator_id, charge.source, charge.key]
        earlier = [working for pk, working in same if pk < charge.pk]
        was, now = _left(earlier[-1]) if earlier else [], _left(charge.working)
        left = [a - b for a, b in zip_longest(now, was, fillvalue=Fraction(0))]
        listed = Listed(charge.source, charge.kind, charge.item, charge.corrects_invoice_id)
        months = by_month(charge.amount, charge.anchor or charge.start, left)
        yield _Like(charge.invoice_id, listed, charge.kind, "", months)


def _left(working: str) -> list[Fraction]:
    """Of the whole discount, as a charge left it."""
    parts = read_working(json.loads(working)).current
    return [left for part in parts if isinstance(part, DiscountWorking) for left in part.left]


def _added_up(invoices: dict[int, Invoice], found: Iterable[_Like]) -> dict[int, list[Portion]]:
    marked = PostedAsManual.objects.filter(invoice_id__among=list(invoices))
    as_listed = set(marked.values_list("invoice", flat=True))
    sums: dict[tuple[int, Listed, str, str, date], Decimal] = defaultdict(Decimal)
    for invoice, listed, kind, product_set, months in found:
        posted_as = listed.kind if invoice in as_listed else kind
        for month, amount in months.items():
            sums[invoice, listed, posted_as, product_set, month] += amount
    portions: dict[int, list[Portion]] = {pk: [] for pk in invoices}
    for (invoice, listed, kind, product_set, month), amount in sums.items():
        portions[invoice].append(Portion(listed, kind, product_set, month, amount))
    return portions
