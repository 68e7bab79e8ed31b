"""How operators stand in promotions."""

from collections import Counter
from dataclasses import replace
from datetime import date

from django.db.models import Count, OuterRef, Q, Subquery

from orders.models import Order
from orders.rules.records import OrderType
from pricing.rules.declarations import CLAWBACK_TERM
from promotions.eligibility import eligible_orders, places_at_go_live
from promotions.models import Promotion
from promotions.rules.clawback import RebatedLine, Standing, standing_of
from wholesale.models import Operator


def standing(promotion: Promotion, operator: Operator, *, on: date) -> Standing | None:
    """As a bill with that cut-off would see it. None if the promotion has no clawback."""
    if (rule := promotion.clawback) is None:
        return None
    later = Q(effective__gt=OuterRef("effective"))
    later |= Q(effective=OuterRef("effective"), pk__gt=OuterRef("pk"))
    ceases = Order.objects.filter(later, service=OuterRef("service"), type=OrderType.CEASE)
    rows = eligible_orders(promotion, operator.orders.filter(effective__lte=on)).values_list(
        *("pk", "reference", "service_id", "service__reference", "effective"),
        Subquery(ceases.order_by("effective").values("effective")[:1]),
    )
    lines = map(RebatedLine._make, rows.iterator())
    last_day = promotion.running.last_day
    found = standing_of(lines, rule=rule, last_day=last_day, on=on, paid_on=promotion.paid_on)

    if waiver := promotion.waivers.filter(operator=operator).first():
        return replace(found, waived=waiver.reason)
    if operator.dated_terms().on(CLAWBACK_TERM.name, found.due) == "waive":
        return replace(found, waived="The operator's terms waive clawbacks.")
    return found


def places_taken(promotion: Promotion) -> Counter[int]:
    """By operator, as last handed out."""
    orders = eligible_orders(promotion, promotion.provider.orders.all())
    granted = orders.filter(granted_plan=promotion.price_plan).values_list("operator")
    return places_at_go_live(promotion) + Counter(dict(granted.annotate(Count("pk"))))
