"""Orders that are made together, and are counted and charged as one request."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date

from orders.rules.history import History
from orders.rules.records import OrderRecord
from orders.rules.situation import Network, RuleSituation
from pricing.rules.accounts import Request
from pricing.rules.conditions import as_text, resolve
from wholesale.values.periods import EARLIEST, add_months


@dataclass
class MadeRequest:
    name: str
    # With their services' ids, the first to take effect first.
    orders: list[tuple[int, OrderRecord]] = field(default_factory=list)

    @property
    def made_on(self) -> date:
        return min(order.ordered or order.completed or date.max for _, order in self.orders)


def gather_requests(
    network: Network, rule: Request, operator: int, histories: Iterable[tuple[int, History]]
) -> list[MadeRequest]:
    """Under every version of the rule. An order that gives no reference is a request of its own."""
    found, versions = [], network.book.versions(rule)
    for service, history in histories:
        for position, step in enumerate(history.steps):
            if step.order and step.order.operator == operator and not step.is_formality:
                situation = RuleSituation.at_step(network, step, history.steps[:position])
                if version := next((one for one in versions if one.applies(situation)), None):
                    shared = as_text(resolve(version.reference, situation))
                    name = f"request {shared}" if shared else f"order {step.order.reference}"
                    found.append((step.day, step.order.id, name, service, step.order))
    requests: dict[str, MadeRequest] = {}
    for _, _, name, service, order in sorted(found):
        requests.setdefault(name, MadeRequest(name)).orders.append((service, order))
    return sorted(requests.values(), key=lambda request: request.made_on)


def too_many(requests: Iterable[MadeRequest], rule: Request) -> Iterator[MadeRequest]:
    """The requests of each period that has too many. A period starts with its first request."""
    periods: list[list[MadeRequest]] = []
    ends = EARLIEST
    for request in requests:
        if request.made_on >= ends:
            periods.append([])
            ends = add_months(request.made_on, rule.within_months)
        periods[-1].append(request)
    for period in periods:
        if rule.most and len(period) > rule.most:
            # By when they were loaded, so that it is the newcomer that is turned away.
            by_arrival = sorted(period, key=lambda r: min(order.id for _, order in r.orders))
            for request in by_arrival[rule.most :]:
                if rule.is_in_force(request.orders[0][1].effective or request.made_on):
                    yield request
