"""Why an order did or did not earn, and the telephone numbers behind a bulk credit."""

import json
from collections.abc import Iterator
from typing import NamedTuple

from django.db.models import Q

from billing.invoicing.documents.line_numbers import billed_number
from billing.mechanisms.explain import explain
from billing.mechanisms.promotions.mechanism import earner_of, open_to, rebates_for
from billing.models import Invoice
from billing.rules.charges import LINE, Held
from orders.models import Order
from orders.queries import network_of
from pricing.rules.kinds import Kind
from promotions.eligibility import pool_rulings, why_not_eligible
from promotions.models import Promotion
from wholesale.tables.export import Cell
from wholesale.values.money import plain_number
from wholesale.values.periods import DAY, add_months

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

    if promotion.benefit == Promotion.Benefit.RENTAL_DISCOUNT:
        assert order.effective and promotion.months and promotion.percent
        last_day = add_months(order.effective, promotion.months) - DAY
        off = f"{plain_number(promotion.percent)}% off the rental"
        return Verdict(promotion, True, f"it earns {off} until {last_day}, if the line stays")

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


def from_source(source: str) -> Q:
    """For charges or their invoice lines. A promotion's discounts are among the lines' own."""
    kind, _, code = source.partition(":")
    discounts = Q(source=LINE, kind=Kind.DISCOUNT, item=code) if kind == "promotion" else Q()
    return Q(source=source) | discounts


def numbers_behind(invoice: Invoice, source: str) -> Iterator[tuple[Cell, ...]]:
    """The rows of one promotion's credit or clawback."""
    charges = invoice.charges.filter(from_source(source)).order_by("pk")
    rows = charges.values_list(
        "item",
        "kind",
        billed_number(invoice),
        "order__reference",
        "start",
        "end",
        "amount",
        "working",
    )
    for *what, start, end, amount, working in rows.iterator(2000):
        explanation = explain(json.loads(working))
        yield invoice.number, *what, start, end - DAY, amount, invoice.currency, explanation
