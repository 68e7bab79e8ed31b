"""Finding an operator's requests among its orders."""

from datetime import date
from itertools import chain

from django.db.models import Q

from orders.models import Order, Service
from orders.queries import ever_on, order_records, service_files
from orders.rules.history import replay
from orders.rules.requests import MadeRequest, gather_requests
from orders.rules.situation import Network
from pricing.rules.accounts import Request
from wholesale.db.bulk import chunked
from wholesale.models import Operator
from wholesale.values.periods import LATEST


def requests_of(
    network: Network, rule: Request, operator: int, cutoff: date = LATEST
) -> list[MadeRequest]:
    book, own = network.book, Order.objects.filter(operator=operator, effective__lte=cutoff)
    # A charge is about no line, and a cancellation need not be.
    versions = book.versions(rule)
    if not any(one.might_apply({"product": None, "set": None}) for one in versions):
        provider = Operator.objects.get(pk=operator).provider
        products = frozenset().union(*map(book.products_for, versions))
        own = own.filter(ever_on(provider, products) | Q(product__code__in=products))
    services = own.exclude(service=None).order_by().values_list("service_id", flat=True)
    histories = (
        (file.id, replay(book, file.go_live, file.orders).until(cutoff))
        for batch in chunked(set(services))
        for file in service_files(Service.objects.filter(pk__in=batch))
    )
    alone = ((0, replay(book, None, [one])) for _, one in order_records(own.filter(service=None)))
    return gather_requests(network, rule, operator, chain(histories, alone))
