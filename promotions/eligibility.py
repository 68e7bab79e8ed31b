"""Who is eligible. The same conditions pick a promotion's orders, and say why one is left out."""

from collections import Counter
from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from django.db.models import (
    BigIntegerField,
    Count,
    Exists,
    OuterRef,
    Q,
    QuerySet,
    Subquery,
    TextField,
)
from django.db.models.fields.json import KT
from django.db.models.functions import Cast, Coalesce

from orders.models import Order, ServicePeriod
from pricing.queries import book_of
from pricing.rules.declarations import PRICE_PLAN
from promotions.models import Promotion
from promotions.rules.pool import Claim, Ruling, hand_out


class Requirement(NamedTuple):
    met_by: Q
    otherwise: str


def eligible_products(promotion: Promotion, day: date | None = None) -> set[str]:
    """As the sets stood on that day, or else on the promotion's first."""
    book = book_of(promotion.provider).on(day or promotion.start)
    return book.select(promotion.sets, promotion.products)


def _product_ids(promotion: Promotion, day: date | None = None) -> list[int]:
    products = promotion.provider.products.filter(code__in=eligible_products(promotion, day))
    return list(products.values_list("pk", flat=True))


def _sold_its_product(promotion: Promotion) -> Q:
    """A product may change sets, so each order goes by those of its own day."""
    sold = Q(pk__in=[])
    for days in book_of(promotion.provider).eras:
        products = _product_ids(promotion, days.start)
        sold |= Q(sold__in=products, effective__gte=days.start, effective__lt=days.end)
    return sold


def requirements(promotion: Promotion) -> Iterator[Requirement]:
    """For orders that have been through `_with_terms_of_sale`."""
    if named := promotion.named_operators():
        yield Requirement(Q(operator__in=named), "it is not for this operator")
    yield Requirement(Q(void=False), "the order is void")
    yield Requirement(Q(effective__isnull=False), "the order is still open")
    yield Requirement(
        Q(type__in=promotion.order_types), f"it is for: {', '.join(promotion.order_types)}"
    )
    period, dated_by = promotion.period, promotion.dated_by
    yield Requirement(
        Q(counted_on__gte=period.start, counted_on__lt=period.end),
        f"the order was not {dated_by} in its period, {period}",
    )
    if promotion.withdrawn_from:
        yield Requirement(
            Q(counted_on__lt=promotion.withdrawn_from),
            f"it was withdrawn from {promotion.withdrawn_from}",
        )
    yield Requirement(_sold_its_product(promotion), "the product is not one of its products")
    for number, (name, value) in enumerate(promotion.facts.items()):
        is_silent = Q(**{f"fact_{number}__isnull": True}) if value == "no" else Q(pk__in=[])
        says_so = Q(**{f"fact_{number}__iexact": value})
        yield Requirement(says_so | is_silent, f"it needs {name} = {value}")


def _with_terms_of_sale(promotion: Promotion, orders: QuerySet[Order]) -> QuerySet[Order]:
    # A transfer or a regrade may leave its product to be understood.
    then = ServicePeriod.objects.filter(
        service=OuterRef("service"), start__lte=OuterRef("effective")
    )
    by_order = promotion.dated_by == Promotion.DatedBy.ORDERED
    facts = {
        f"fact_{number}": Cast(KT(f"facts__{name}"), TextField())
        for number, name in enumerate(promotion.facts)
    }
    return orders.order_by().alias(
        sold=Coalesce(
            "product",
            Subquery(then.order_by("-start").values("product")[:1]),
            output_field=BigIntegerField(),
        ),
        counted_on=Coalesce("ordered" if by_order else "completed", "completed"),
        **facts,
    )


def eligible_orders(promotion: Promotion, orders: QuerySet[Order]) -> QuerySet[Order]:
    # No order takes effect before it is made, which lets the index on that date do the work.
    orders = _with_terms_of_sale(promotion, orders.filter(effective__gte=promotion.start))
    return orders.filter(*(requirement.met_by for requirement in requirements(promotion)))


def why_not_eligible(promotion: Promotion, order: Order) -> str | None:
    one = _with_terms_of_sale(promotion, Order.objects.filter(pk=order.pk))
    unmet = (r.otherwise for r in requirements(promotion) if not one.filter(r.met_by).exists())
    return next(unmet, None)


def pool_rulings(promotion: Promotion) -> Iterator[Ruling]:
    """Across all operators, since one's order can take the place that another's wanted."""
    provider, products = promotion.provider, _product_ids(promotion)
    before = ServicePeriod.objects.filter(
        service=OuterRef("service"), product__in=products, start__lt=OuterRef("effective")
    )
    orders = Order.objects.filter(operator__in=list(provider.operators.all()))
    rows = eligible_orders(promotion, orders).values_list(
        "effective", "reference", "pk", "operator_id", "service_id", Exists(before)
    )
    if not (claims := list(map(Claim._make, rows))):
        return iter(())
    return hand_out(
        claims,
        taken=places_at_go_live(promotion),
        places=promotion.places or 0,
        per_operator=promotion.places_per_operator,
    )


def places_at_go_live(promotion: Promotion) -> Counter[int]:
    lines = promotion.provider.services.filter(
        go_live_product__in=_product_ids(promotion),
        **{f"go_live_facts__{PRICE_PLAN.name}": promotion.price_plan},
    )
    if named := promotion.named_operators():
        lines = lines.filter(go_live_operator__in=named)
    return Counter(dict(lines.values_list("go_live_operator").annotate(Count("pk"))))
