"""Causes of a measure of the whole account: late or changed orders on the lines that it counts."""

from datetime import datetime

from django.db.models import Exists, OuterRef

from billing.invoicing.causes.of_lines import LineCauses
from billing.ledger.scope import Scope, Subject
from billing.rules.charges import Owed, StoredWorking
from orders.models import Order, ServicePeriod
from pricing.rules.measures import Measure

# A charge names only a few causes, so there is no need to look through a large file's lines.
_MOST_LINES = 10


def orders_behind(scope: Scope, since: datetime, source: str, charge: Owed) -> list[StoredWorking]:
    book = scope.network.book
    parts = [part for rule in book.rules(Measure) if rule.source == source for part in rule.parts()]
    if not parts or charge.service:
        return []
    codes = {code for part in parts for code in book.products_for(part)}
    counted = {"service": OuterRef("service_id"), "product__code__in": codes}
    marks = scope.changes.filter(
        # A provide that has been voided leaves no period behind.
        Exists(ServicePeriod.objects.filter(**counted)) | Exists(Order.objects.filter(**counted)),
        subject=Subject.SERVICE,
        since__lt=min(charge.period.end, scope.opens),
    )
    ids = marks.order_by("since", "pk").values_list("service_id", flat=True)[:_MOST_LINES]
    services = list(dict.fromkeys(ids))
    lines = LineCauses(scope, since, services=services, orders=())
    return [cause for service in services for cause in lines.of(service, charge)]
