"""What an order would cost: the rows that it adds to a bill, or alters there.

The order is really saved, really rated and then rolled back, so a quote cannot differ from a bill.
It includes the difference that it makes to a measure, such as a band or a minimum. Other charges on
a whole account (traffic, floors, discounts), and those on other lines, are not quoted.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal

from django.db import transaction
from django.db.models import Q, QuerySet

from billing.ledger.billed import EVERY, DraftRow, billed_rows, credits_by_source, stand_in_for
from billing.ledger.scope import Scope
from billing.mechanisms.account import Account
from billing.mechanisms.counted.mechanism import requests
from billing.mechanisms.explain import explain
from billing.mechanisms.measures.mechanism import measures
from billing.mechanisms.offers.mechanism import clawed_back, sliding_promotions
from billing.mechanisms.promotions.mechanism import Benefit, earner_of, rebates_for
from billing.rating.lines import compare_services
from billing.rules.balances import span, total
from billing.rules.charges import Held, Owed, Rated
from billing.rules.ledger import settle
from orders.actions.save_orders import UNATTACHED, record_of, save_orders
from orders.models import Order
from orders.rules.history import replay
from orders.rules.records import OrderRecord
from pricing.rules.kinds import Kind
from pricing.rules.measures import MEASURE
from promotions.actions.allocate_places import allocate_places
from promotions.eligibility import eligible_orders
from wholesale.facts.audit import Author
from wholesale.facts.changes import changing
from wholesale.models import Operator, Provider
from wholesale.values.money import ZERO
from wholesale.values.periods import DAY, EARLIEST, Period, month_of, quarter_of

_FOR_ORDERS = (Benefit.AMOUNT, Benefit.AMOUNT_AND_CHARGES, Benefit.WAIVER)


@dataclass(frozen=True, kw_only=True)
class QuotedCharge:
    """`amount` is negative where the order gives back a billed charge, or earns a rebate."""

    kind: Kind
    item: str
    description: str
    period: Period
    amount: Decimal
    explanation: str


@dataclass(frozen=True, kw_only=True)
class Quote:
    """For the ordering operator, before tax, up to and including the bill of `month`."""

    operator: Operator
    currency: str
    effective: date
    month: date
    # The order is open, and was priced as if it were completed on this day.
    assumed_completed: date | None
    charges: list[QuotedCharge]
    holds: list[Held]

    @property
    def total(self) -> Decimal:
        return sum((charge.amount for charge in self.charges), ZERO)


@dataclass
class _Owing:
    """What the bill would carry, by source, service and key, with a credit's id after those."""

    charges: dict[tuple[object, ...], list[Owed]]
    holds: dict[tuple[object, ...], Held]


def quote_order(provider: Provider, order: OrderRecord) -> Quote:
    """For a new order, or an amendment of the one with its reference. Raises Refused."""
    assumed = None
    if not order.completed:
        today = provider.today()
        assumed = max(order.appointment or today, order.ordered or date.min)
        order = order._replace(completed=assumed)
    operator = provider.operators.get(pk=order.operator)
    same = provider.orders.filter(reference=order.reference)
    with changing(provider):
        allocate_places(provider)
        was = [record_of(stored) for stored in same]
        was_on = _services(same)
        with transaction.atomic():
            save_orders(provider, [order], author=Author())
            allocate_places(provider)
            versions = [*was, record_of(same.get())]
            services = [*was_on, *_services(same)]
            effective = versions[-1].effective or order.completed
            assert effective
            days = [effective, *(one.effective for one in was if one.effective)]
            month = _first_bill(operator, max(days))
            scope = (operator, order.reference, services, quarter_of(min(days)).start, month)
            after = _owing(*scope)
            transaction.set_rollback(True)
        before = _owing(*scope)
        transaction.set_rollback(True)
    return Quote(
        operator=operator,
        currency=provider.currency,
        effective=effective,
        month=month,
        assumed_completed=assumed,
        charges=sorted(_differences(before, after), key=lambda c: (c.period.start, c.kind, c.item)),
        holds=[hold for key, hold in after.holds.items() if key not in before.holds],
    )


def _first_bill(operator: Operator, day: date) -> date:
    """The first that is still to be issued, and whose cut-off has reached `day`."""
    issued = operator.bills.filter(status="issued").order_by("month").last()
    return month_of(max(day - DAY, operator.start - DAY, issued.month if issued else date.min)).end


def _services(orders: QuerySet[Order]) -> list[int]:
    return [order.service_id for order in orders.all() if order.service_id]


def _owing(operator: Operator, reference: str, ids: list[int], since: date, month: date) -> _Owing:
    last = operator.bills.filter(status="issued").order_by("month").last()
    scope = Scope(operator=operator, cutoff=month, previous=last)
    findings, credits = compare_services(scope, ids, since), credits_by_source(scope)
    account = Account(scope)
    ratings = [(*one, EARLIEST) for one in _ratings(account, reference, ids)]
    for one in measures(account, [(pk, pk) for pk in set(ids)]):
        among = Q(service=one.services[0]) if one.services else EVERY
        ratings.append((one.source, one.rated, among, one.since))
    for source, rated, among, first in ratings:
        billed, stand_in = billed_rows(scope, source, first, among), stand_in_for(scope, source)
        entries = settle(filter(None, rated), billed, credits[source], stand_in=stand_in)
        findings += (DraftRow(source, (entry.service,), entry) for entry in entries)

    owing = _Owing(defaultdict(list), {})
    for source, (service,), entry in findings:
        if isinstance(entry, Held):
            owing.holds[source, service, entry.key] = entry
        else:
            owing.charges[source, service, entry.charge.key, entry.credit].append(entry.charge)
    return owing


def _ratings(
    account: Account, reference: str, services: list[int]
) -> Iterator[tuple[str, Iterable[Rated | None], Q]]:
    """Beyond the lines' own. Each has the test for the billed rows that it is to be set against."""
    operator, provider = account.operator, account.operator.provider
    for order in operator.orders.filter(reference=reference, service=None):
        history = replay(account.book, None, [record_of(order)])
        yield UNATTACHED, account.rater.orders(history), Q(order=order.pk)
    for rating in requests(account):
        yield rating.source, rating.rated, EVERY

    orders = operator.orders.filter(service__in=services, effective__lte=account.cutoff)
    for promotion in provider.promotions.filter(benefit__in=_FOR_ORDERS):
        earning = eligible_orders(promotion, orders)
        # What fell due before the operator's first day was paid by the system before this one.
        if not (promotion.paid_on and promotion.paid_on >= operator.start):
            earning = earning.filter(effective__gte=operator.start)
        rebates = rebates_for(account.network, promotion, [*map(earner_of, earning)])
        if promotion.first_bill > account.cutoff:
            rebates = (_paid_later(rebate, promotion.first_bill) for rebate in rebates)
        yield promotion.source, list(rebates), Q(service__in=services)
    for promotion in sliding_promotions(account):
        owed = list(clawed_back(account, promotion, set(services)))
        yield promotion.clawback_source, owed, Q(service__in=services)


def _paid_later(rebate: Rated | None, bill: date) -> Rated | None:
    if not isinstance(rebate, Owed):
        return rebate
    return replace(rebate, description=f"{rebate.description} (paid on the bill of {bill:%B %Y})")


def _differences(before: _Owing, after: _Owing) -> Iterator[QuotedCharge]:
    """A charge that the order only saves from being billed is on no bill, and so in no quote."""
    for key in before.charges | after.charges:
        was, now = before.charges.get(key, []), after.charges.get(key, [])
        if total(now) == total(was):
            continue
        if was and str(key[0]).startswith(MEASURE):
            # The account would have paid the rest of it anyway.
            sums = f"{total(now)} with this order, less {total(was)} without it."
            yield _quoted(now or was, total(now) - total(was), [sums, *_explained(now)])
        elif total(now):
            yield _quoted(now, total(now), _explained(now))


def _explained(charges: list[Owed]) -> list[str]:
    return [explain(charge.working) for charge in charges]


def _quoted(charges: list[Owed], amount: Decimal, sentences: list[str]) -> QuotedCharge:
    return QuotedCharge(
        kind=charges[-1].kind,
        item=charges[-1].item,
        description=charges[-1].description,
        period=span(charge.period for charge in charges),
        amount=amount,
        explanation=" ".join(sentences),
    )
