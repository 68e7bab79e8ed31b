"""The lines that stand to earn a rebate, so that an operator can check them before it is billed."""

from collections.abc import Iterator

from django.http import StreamingHttpResponse

from billing.mechanisms.promotions.arithmetic import Earner
from billing.mechanisms.promotions.mechanism import rebates_for
from billing.rules.charges import Owed
from orders.known_numbers import known_number
from orders.queries import network_of
from promotions.eligibility import eligible_orders, eligible_products
from promotions.models import Promotion
from wholesale.db.bulk import chunked
from wholesale.models import Operator
from wholesale.models.base import in_force_on
from wholesale.tables.export import Cell, csv_chunks
from wholesale.web.downloads import csv_response

Benefit = Promotion.Benefit

HEADER = ("promotion", "service", "order", "date", "rebate", "currency")


def has_eligible_lines(promotion: Promotion) -> bool:
    """Whether it pays a rebate line by line."""
    by_line = (Benefit.AMOUNT, Benefit.AMOUNT_AND_CHARGES, Benefit.WAIVER, Benefit.RETENTION)
    return promotion.benefit in by_line


def eligible_lines(promotion: Promotion, operator: Operator) -> Iterator[tuple[Cell, ...]]:
    """Billed or not. A rebate that waits for a price has no amount."""
    find = _at_the_start if promotion.benefit == Benefit.RETENTION else _ordered
    if promotion.those_it_is_for([operator]):
        currency = promotion.provider.currency
        yield from ((promotion.code, *row, currency) for row in find(promotion, operator))


def _at_the_start(promotion: Promotion, operator: Operator) -> Iterator[tuple[Cell, ...]]:
    """Each earns it only by staying to the end."""
    day, products = promotion.start, eligible_products(promotion)
    periods = operator.periods.filter(in_force_on(day), product__code__in=products)
    numbers = periods.order_by("service_id").values_list(known_number(operator.pk, on=day))
    amount = promotion.amount if promotion.running == promotion.period else None
    return ((number, "", day, amount) for (number,) in numbers.iterator(5000))


def _ordered(promotion: Promotion, operator: Operator) -> Iterator[tuple[Cell, ...]]:
    network = network_of(promotion.provider)
    orders = eligible_orders(promotion, operator.orders.all()).order_by("effective", "pk")
    rows = orders.values_list("number", "pk", "reference", "service_id", "effective")
    for batch in chunked(rows):
        earners = [Earner._make(row[1:]) for row in batch]
        rebates = rebates_for(network, promotion, earners)
        for (number, _, reference, _, day), rebate in zip(batch, rebates, strict=True):
            if rebate:
                yield number, reference, day, -rebate.amount if isinstance(rebate, Owed) else None


def eligible_response(promotion: Promotion, operator: Operator) -> StreamingHttpResponse:
    name = f"eligible-lines-{promotion.code}-{operator.code}.csv"
    return csv_response(name, csv_chunks(HEADER, eligible_lines(promotion, operator)))
