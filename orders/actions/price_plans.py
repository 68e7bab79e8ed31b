"""Recording which orders have won a lifetime price, so that their lines carry it."""

from collections import defaultdict
from collections.abc import Mapping

from orders.actions.timelines import Timelines, Touch
from orders.models import Order
from wholesale.db.bulk import chunked
from wholesale.facts.changes import Marks
from wholesale.models import Provider
from wholesale.values.problems import Problem, Problems


def grant_price_plans(provider: Provider, plans: Mapping[int, str], marks: Marks) -> None:
    """`plans` gives every order that has one, by id. Any other loses what it had."""
    had = dict(provider.orders.exclude(granted_plan="").values_list("pk", "granted_plan"))
    changed = defaultdict(list)
    for order in had.keys() | plans.keys():
        if had.get(order) != plans.get(order):
            changed[plans.get(order, "")].append(order)
    if not changed:
        return
    timelines = Timelines(provider, marks, Problems())
    for plan, orders in changed.items():
        for some in chunked(orders):
            Order.objects.filter(pk__in=some).update(granted_plan=plan)
            for order, service in Order.objects.filter(pk__in=some).values_list("pk", "service_id"):
                if service:
                    timelines.touch(service, order, Touch(Problem("")))
    timelines.rebuild()
