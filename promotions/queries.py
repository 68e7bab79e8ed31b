"""How operators stand in promotions."""

from collections import Counter, defaultdict
from collections.abc import Sequence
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
    """As a bill with that cut-off would see it. None if the operator has no clawback in it."""
    return standings(promotion, [operator], on=on).get(operator)


def standings(
    promotion: Promotion, operators: Sequence[Operator], *, on: date
) -> dict[Operator, Standing]:
    if (rule := promotion.clawback) is None:
        return {}
    operators = promotion.those_it_is_for(operators)
    lines, found = _rebated_lines(promotion, operators, on), {}
    waivers = dict(promotion.waivers.values_list("operator", "reason"))
    for operator in operators:
        own = standing_of(
            lines[operator.pk],
            rule=rule,
            last_day=promotion.running.last_day,
            on=on,
            paid_on=promotion.paid_on,
        )
        if operator.pk in waivers:
            own = replace(own, waived=waivers[operator.pk])
        elif operator.dated_terms().on(CLAWBACK_TERM.name, own.due) == "waive":
            own = replace(own, waived="The operator's terms waive clawbacks.")
        found[operator] = own
    return found


def _rebated_lines(
    promotion: Promotion, operators: Sequence[Operator], on: date
) -> dict[int, list[RebatedLine]]:
    later = Q(effective__gt=OuterRef("effective"))
    later |= Q(effective=OuterRef("effective"), pk__gt=OuterRef("pk"))
    ceases = Order.objects.filter(later, service=OuterRef("service"), type=OrderType.CEASE)
    orders = Order.objects.filter(operator__in=operators, effective__lte=on)
    rows = eligible_orders(promotion, orders).values_list(
        *("operator_id", "pk", "reference", "service_id", "service__reference", "effective"),
        Subquery(ceases.order_by("effective").values("effective")[:1]),
    )
    lines = defaultdict(list)
    for row in rows.iterator():
        lines[row[0]].append(RebatedLine._make(row[1:]))
    return lines


def places_taken(promotion: Promotion) -> Counter[int]:
    """By operator, as last handed out."""
    orders = eligible_orders(promotion, promotion.provider.orders.all())
    granted = orders.filter(granted_plan=promotion.price_plan).values_list("operator")
    return places_at_go_live(promotion) + Counter(dict(granted.annotate(Count("pk"))))
