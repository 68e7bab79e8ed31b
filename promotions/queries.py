"""How operators stand in promotions."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta
from functools import partial
from itertools import dropwhile

from django.db.models import Count, OuterRef, QuerySet, Subquery

from orders.models import Order, Service
from orders.queries import service_files
from orders.rules.history import replay
from orders.rules.records import OrderType, Step
from pricing.queries import book_of
from pricing.rules.declarations import CLAWBACK_TERM
from promotions.eligibility import eligible_orders, places_at_go_live
from promotions.models import Promotion
from promotions.rules.clawback import RebatedLine, Standing, standing_of
from wholesale.db.bulk import chunked
from wholesale.models import Operator


def standing(promotion: Promotion, operator: Operator, *, on: date) -> Standing | None:
    """As a bill with that cut-off would see it. None if the operator has no clawback in it."""
    return standings(promotion, [operator], on=on).get(operator)


def standings(
    promotion: Promotion, operators: Sequence[Operator], *, on: date
) -> dict[Operator, Standing]:
    if (rule := promotion.clawback) is None:
        return {}
    everyone = {*operators, *_novated_from(promotion, operators, on)}
    lines, own = _rebated_lines(promotion, list(everyone), on), {}
    waivers = dict(promotion.waivers.values_list("operator", "reason"))

    def waived(operator: Operator, due: date) -> str:
        if operator.pk in waivers:
            return waivers[operator.pk]
        is_agreed = operator.dated_terms().on(CLAWBACK_TERM.name, due) == "waive"
        return "The operator's terms waive clawbacks." if is_agreed else ""

    for operator in sorted(everyone, key=lambda one: one.pk):
        found = standing_of(
            lines[operator.pk],
            rule=rule,
            last_day=promotion.running.last_day,
            on=on,
            paid_on=promotion.paid_on,
        )
        own[operator] = replace(found, waived=waived(operator, found.due))

    named, all_found = promotion.those_it_is_for(operators), {}
    for operator in operators:
        taken_over = tuple(
            replace(other, payer=operator.pk, waived=other.waived or waived(operator, other.due))
            for other in own.values()
            if any(line.passed_to == operator.pk for line in (*other.leavers, *other.inside))
        )
        if taken_over or operator in named:
            all_found[operator] = replace(own[operator], taken_over=taken_over)
    return all_found


def novations_to(operators: Sequence[Operator], on: date) -> QuerySet[Order]:
    return Order.objects.filter(type=OrderType.NOVATE, operator__in=operators, effective__lte=on)


def _novated_from(promotion: Promotion, operators: Sequence[Operator], on: date) -> list[Operator]:
    """Those that earned the rebate on a line that one of these has since taken over."""
    novations = novations_to(operators, on).filter(effective__gte=promotion.start)
    if not novations.exists():
        return []
    earlier = Order.objects.filter(service__in=novations.values("service"), effective__lte=on)
    earners = eligible_orders(promotion, earlier).values_list("operator", flat=True).distinct()
    return list(Operator.objects.filter(pk__in=list(earners)))


def _rebated_lines(
    promotion: Promotion, operators: Sequence[Operator], on: date
) -> dict[int, list[RebatedLine]]:
    later = Order.objects.filter(service=OuterRef("service"), effective__gte=OuterRef("effective"))
    first = later.filter(type__in=[OrderType.CEASE, OrderType.NOVATE]).order_by("effective")
    orders = Order.objects.filter(operator__in=operators, effective__lte=on)
    rows = eligible_orders(promotion, orders).values_list(
        *("operator_id", "pk", "reference", "service_id", "number", "effective"),
        Subquery(first.values("effective")[:1]),
    )
    window, lines = timedelta(days=promotion.clawback_days or 0), defaultdict(list)
    eventful = []
    for operator, *line, next_event in rows.iterator():
        rebated = RebatedLine._make([*line, None, False, None])
        if next_event and next_event < rebated.effective + window:
            eventful.append((operator, rebated))
        else:
            lines[operator].append(rebated)
    # Few are ceased or novated inside their days, and only those need their histories read.
    book = book_of(promotion.provider)
    for batch in chunked(eventful):
        services = Service.objects.filter(pk__among=[line.service for _, line in batch])
        lives = {f.id: replay(book, f.go_live, f.orders).until(on) for f in service_files(services)}
        for operator, rebated in batch:
            after = dropwhile(partial(_is_not_of, rebated.order), lives[rebated.service].steps)
            lines[operator].append(rebated.followed_through(list(after)[1:], operator))
    return lines


def _is_not_of(order: int, step: Step) -> bool:
    return step.order is None or step.order.id != order


def places_taken(promotion: Promotion) -> Counter[int]:
    """By operator, as last handed out."""
    orders = eligible_orders(promotion, promotion.provider.orders.all())
    granted = orders.filter(granted_plan=promotion.price_plan).values_list("operator")
    return places_at_go_live(promotion) + Counter(dict(granted.annotate(Count("pk"))))
