"""Why an order did or did not earn, and the telephone numbers behind a bulk credit."""

import json
from collections.abc import Iterator
from typing import NamedTuple

from billing.mechanisms.explain import explain
from billing.mechanisms.promotions.mechanism import earner_of, open_to, rebates_for
from billing.models import Invoice
from billing.rules.charges import Held
from orders.models import Order
from orders.queries import network_of
from promotions.eligibility import pool_rulings, why_not_eligible
from promotions.models import Promotion
from wholesale.tables.export import Cell
from wholesale.values.periods import DAY

NUMBERS_HEADER = (
    "invoice",
    "promotion",
    "kind",
    "service",
    "order",
    "from",
    "to",
    "amount",
    "currency",
    "explanation",
)


class Verdict(NamedTuple):
    promotion: Promotion
    earns: bool
    reason: str


def verdicts(order: Order) -> list[Verdict]:
    """For each promotion that its operator's orders can earn, those that it earns first."""
    promotions = open_to(order.operator).select_related("provider")
    found = [_verdict(promotion, order) for promotion in promotions if promotion.is_for_orders]
    return sorted(found, key=lambda verdict: not verdict.earns)


def _verdict(promotion: Promotion, order: Order) -> Verdict:
    if reason := why_not_eligible(promotion, order):
        return Verdict(promotion, False, reason)
    if promotion.benefit == Promotion.Benefit.LIFETIME_PRICE:
        ruling = next(r for r in pool_rulings(promotion) if r.claim.order == order.pk)
        return Verdict(promotion, ruling.place is not None, ruling.reason)

    earner, start = earner_of(order), order.operator.start
    if max(earner.effective, promotion.paid_on or earner.effective) < start:
        return Verdict(promotion, False, f"it fell due before the first day billed here, {start}")
    [rebate] = rebates_for(network_of(order.provider), promotion, [earner])
    if rebate is None:
        return Verdict(promotion, False, "the order has no charge that it gives back")
    if isinstance(rebate, Held):
        return Verdict(promotion, True, rebate.reason)
    when = (
        f"the bill for {promotion.paid_on:%B %Y}"
        if promotion.paid_on
        else "the first bill to see it"
    )
    return Verdict(promotion, True, f"it earns {-rebate.amount}, on {when}")


def numbers_behind(invoice: Invoice, source: str) -> Iterator[tuple[Cell, ...]]:
    """The rows of one promotion's credit or clawback. `source` is that of its invoice line."""
    charges = invoice.charges.filter(source=source).order_by("pk")
    rows = charges.values_list(
        "item",
        "kind",
        "service__reference",
        "order__reference",
        "start",
        "end",
        "amount",
        "working",
    )
    for *what, start, end, amount, working in rows.iterator(2000):
        explanation = explain(json.loads(working))
        yield invoice.number, *what, start, end - DAY, amount, invoice.currency, explanation
