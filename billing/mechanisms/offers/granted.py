"""Which lines are under which offers.

A fifth of a network may be. So a line that has simply stayed since its order is not replayed: the
order's day is all that sets it apart from the other lines of its shape.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator
from datetime import date
from functools import cache, cached_property

from django.db.models import Exists, OuterRef, Q, QuerySet

from billing.ledger.scope import Scope
from billing.mechanisms.offers.arithmetic import Grant, RentalOffer
from billing.models import Charge, InvoiceLine
from billing.rules.charges import LINE
from orders.models import Order
from orders.rules.records import OrderType
from pricing.rules.kinds import Kind
from promotions.eligibility import eligible_orders
from promotions.models import Promotion
from wholesale.values.periods import EARLIEST, add_months, month_of


def may_have_left(cutoff: date) -> Exists:
    """For orders: another, of the same day or later, ceases or transfers the service."""
    ends = Order.objects.filter(
        service=OuterRef("service"),
        type__in=[OrderType.CEASE, OrderType.TRANSFER],
        effective__gte=OuterRef("effective"),
        effective__lte=cutoff,
    )
    return Exists(ends.exclude(pk=OuterRef("pk")))


class Offers:
    """An offer goes with a novated line, so the order that earned it may be another operator's."""

    def __init__(self, scope: Scope, in_range: Q) -> None:
        self._scope, self._in_range = scope, in_range

    @cached_property
    def _offers(self) -> list[tuple[Promotion, RentalOffer]]:
        promotions = self._scope.operator.provider.promotions.filter(
            benefit=Promotion.Benefit.RENTAL_DISCOUNT, start__lte=self._scope.cutoff
        )
        return [(one, _offer(one)) for one in promotions.prefetch_related("operators")]

    def earned_on(self, services: Collection[int]) -> dict[int, list[RentalOffer]]:
        """By the id of the order."""
        earned, orders = defaultdict(list), Order.objects.filter(service_id__among=services)
        for promotion, offer in self._offers:
            for order in eligible_orders(promotion, orders).values_list("pk", flat=True):
                earned[order].append(offer)
        return earned

    def running_from(self, day: date) -> tuple[dict[int, tuple[Grant, ...]], set[int]]:
        """By service, the grants that may reach that day; and the services to replay."""
        granted: dict[int, tuple[Grant, ...]] = {}
        doubtful, grant = set(), cache(Grant)
        for promotion, offer in self._offers:
            since = add_months(month_of(day).start, -offer.months)
            for orders in self._earning(promotion, since):
                rows = orders.values_list(
                    "service_id", "effective", may_have_left(self._scope.cutoff)
                )
                for service, effective, has_left in rows:
                    granted[service] = (*granted.get(service, ()), grant(offer, effective))
                    if has_left:
                        doubtful.add(service)
        return granted, doubtful

    def changed(self) -> Iterator[tuple[int, date]]:
        """The services that a changed promotion now reaches, or was billed on, and from when."""
        codes = self._scope.changed_promotions
        for promotion, _ in self._offers if codes else ():
            for orders in self._earning(promotion, EARLIEST) if promotion.code in codes else ():
                yield from (
                    (pk, day) for pk, day in orders.values_list("service", "effective") if day
                )
        theirs = Q(source=LINE, kind=Kind.DISCOUNT, item__in=codes)
        lines = InvoiceLine.objects.filter(theirs, invoice__in=list(self._scope.invoices))
        if invoices := set(lines.values_list("invoice", flat=True)):
            billed = Charge.objects.filter(self._in_range, theirs, invoice__in=invoices)
            yield from billed.values_list("service_id", "start").iterator()

    def _earning(self, promotion: Promotion, since: date) -> Iterator[QuerySet[Order]]:
        operator, days = self._scope.operator, Q(effective__range=(since, self._scope.cutoff))
        yield eligible_orders(promotion, operator.orders.filter(self._in_range, days))
        if self._novations is not None:
            others = Order.objects.filter(days, service__in=self._novations.values("service"))
            yield eligible_orders(promotion, others.exclude(operator=operator))

    @cached_property
    def _novations(self) -> QuerySet[Order] | None:
        found = self._scope.operator.orders.filter(self._in_range, type=OrderType.NOVATE)
        return found if found.exists() else None


def _offer(promotion: Promotion) -> RentalOffer:
    assert promotion.percent and promotion.months
    return RentalOffer(
        *(promotion.start, promotion.code, promotion.name, promotion.percent, promotion.months),
        tuple(promotion.rental_items),
    )
