"""What an order would cost: all that is owed with it, less all that is owed without it.

The order is really saved, really rated and then rolled back, so a quote cannot differ from a bill.
Charges on a whole account (usage, floors, head counts) and on other lines are not quoted.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal

from django.db import transaction

from billing.rating import counts
from billing.rating.promotions import Benefit, earner_of, rebates_for
from billing.rating.scope import Scope
from billing.rating.sources import Account
from billing.rules.charges import LINE, Held, Owed, Rated
from billing.rules.explain import explain
from orders.actions.save_orders import record_of, save_orders
from orders.queries import service_files
from orders.rules.history import replay
from orders.rules.records import OrderRecord
from pricing.rules.kinds import Kind
from promotions.actions.allocate_places import allocate_places
from promotions.eligibility import eligible_orders
from wholesale.audit import Author
from wholesale.changes import changing
from wholesale.models import Operator, Provider
from wholesale.money import ZERO
from wholesale.periods import DAY, Period, month_of, quarter_of

_FOR_ORDERS = (Benefit.AMOUNT, Benefit.AMOUNT_AND_CHARGES, Benefit.WAIVER)


@dataclass(frozen=True, kw_only=True)
class QuotedCharge:
    """`amount` is negative where the order takes a charge away, or earns a rebate."""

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
    """By source and key. Keys are unique only within a service, so its reference is a source."""

    charges: dict[tuple[str, str], list[Owed]]
    holds: dict[tuple[str, str], Held]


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
        with transaction.atomic():
            save_orders(provider, [order], author=Author())
            allocate_places(provider)
            versions = [*was, record_of(same.get())]
            effective = versions[-1].effective or order.completed
            assert effective
            days = [effective, *(one.effective for one in was if one.effective)]
            month = _first_bill(operator, max(days))
            scope = (operator, versions, quarter_of(min(days)).start, month)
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


def _owing(operator: Operator, versions: list[OrderRecord], since: date, month: date) -> _Owing:
    account = Account(Scope(operator=operator, cutoff=month, previous=None))
    owing = _Owing(defaultdict(list), {})
    for source, rated in _ratings(account, versions, since):
        for charge in rated:
            if isinstance(charge, Held):
                owing.holds[source, charge.key] = charge
            elif charge:
                owing.charges[source, charge.key].append(charge)
    return owing


def _ratings(
    account: Account, versions: list[OrderRecord], since: date
) -> Iterator[tuple[str, Iterable[Rated | None]]]:
    operator, provider = account.operator, account.operator.provider
    services = provider.services.filter(reference__in=[one.service for one in versions])
    for file in service_files(services):
        history = replay(account.book, file.go_live, file.orders)
        yield f"{LINE} {file.reference}", account.rater.service(history, since=since)
    for order in operator.orders.filter(reference=versions[0].reference, service=None):
        yield LINE, account.rater.orders(replay(account.book, None, [record_of(order)]))
    for rating in counts.requests(account):
        yield rating.source, rating.rated

    orders = operator.orders.filter(service__in=list(services), effective__lte=account.cutoff)
    for promotion in provider.promotions.filter(benefit__in=_FOR_ORDERS):
        earning = eligible_orders(promotion, orders)
        # What fell due before the operator's first day was paid by the system before this one.
        if not (promotion.paid_on and promotion.paid_on >= operator.start):
            earning = earning.filter(effective__gte=operator.start)
        rebates = rebates_for(account.network, promotion, [*map(earner_of, earning)])
        if promotion.first_bill > account.cutoff:
            rebates = (_paid_later(rebate, promotion.first_bill) for rebate in rebates)
        yield promotion.source, list(rebates)


def _paid_later(rebate: Rated | None, bill: date) -> Rated | None:
    if not isinstance(rebate, Owed):
        return rebate
    return replace(rebate, description=f"{rebate.description} (paid on the bill of {bill:%B %Y})")


def _differences(before: _Owing, after: _Owing) -> Iterator[QuotedCharge]:
    for key in after.charges | before.charges:
        was, now = before.charges.get(key, []), after.charges.get(key, [])
        if key in after.holds and not now:
            continue  # A charge that can no longer be worked out is not thereby given back.
        if amount := _total(now) - _total(was):
            like, periods = (now or was)[-1], [charge.period for charge in (*was, *now)]
            yield QuotedCharge(
                kind=like.kind,
                item=like.item,
                description=like.description,
                period=Period(min(p.start for p in periods), max(p.end for p in periods)),
                amount=amount,
                explanation=_explanation(was, now),
            )


def _total(charges: list[Owed]) -> Decimal:
    return sum((charge.amount for charge in charges), ZERO)


def _explanation(was: list[Owed], now: list[Owed]) -> str:
    without, with_ = (" ".join(explain(c.working) for c in charges) for charges in (was, now))
    if not was:
        return with_
    if not now:
        return f"No longer owed: {without}"
    return f"With this order: {with_} Without it: {without}"
