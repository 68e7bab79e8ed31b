"""Finding an operator's requests among its orders."""

from datetime import date

from orders.models import Service, ServicePeriod
from orders.queries import service_files
from orders.rules.history import replay
from orders.rules.requests import MadeRequest, gather_requests
from orders.rules.situation import Network
from pricing.rules.accounts import Request
from wholesale.db.bulk import chunked
from wholesale.periods import LATEST


def requests_of(
    network: Network, rule: Request, operator: int, cutoff: date = LATEST
) -> list[MadeRequest]:
    periods = ServicePeriod.objects.filter(
        operator=operator, product__code__in=network.book.products_for(rule)
    )
    histories = (
        (file.id, replay(network.book, file.go_live, file.orders).until(cutoff))
        for batch in chunked(set(periods.values_list("service_id", flat=True)))
        for file in service_files(Service.objects.filter(pk__in=batch))
    )
    return gather_requests(network, rule, operator, histories)
