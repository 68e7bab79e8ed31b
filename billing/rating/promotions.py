"""Rebates and clawbacks, through the same ledger as every other charge."""

from collections.abc import Iterator
from datetime import date, timedelta
from functools import partial

from billing.rating.sources import Account, Rating
from billing.rating.usage import metered
from billing.rules import rebates
from billing.rules.charges import Rated
from billing.rules.one_offs import rate_order
from billing.rules.rebates import Earner, Offer
from orders.models import Order, Service
from orders.queries import service_files
from orders.rules.history import replay
from orders.rules.situation import Network, Situation
from pricing.rules.usage import Percentile
from promotions.eligibility import eligible_orders, eligible_products
from promotions.models import Promotion
from promotions.queries import standing
from promotions.rules.tiers import read_tiers
from wholesale.db.bulk import chunked
from wholesale.money import ZERO
from wholesale.periods import EARLIEST, LATEST, Period, month_of

Benefit = Promotion.Benefit


def promotions(account: Account) -> Iterator[Rating]:
    for promotion in account.operator.provider.promotions.order_by("start", "code"):
        match promotion.benefit:
            case Benefit.RETENTION:
                yield from _retention(account, promotion)
            case Benefit.USAGE_TIERS:
                yield account.monthly(
                    promotion.source, partial(off_usage_by_tiers, account, promotion)
                )
            case Benefit.AMOUNT | Benefit.AMOUNT_AND_CHARGES | Benefit.WAIVER:
                yield from _for_orders(account, promotion)


def _offer(promotion: Promotion) -> Offer:
    return Offer(promotion.code, promotion.name)


def _since(account: Account, promotion: Promotion) -> date:
    """The bill that first pays a promotion looks at all of it; later ones, at what has changed."""
    # A move of the operator's start decides whether that first bill was ours to send.
    if min(account.scope.opens, account.scope.everything_since) <= promotion.first_bill:
        return EARLIEST
    return month_of(account.scope.account_since(promotion.source)).start


def _for_orders(account: Account, promotion: Promotion) -> Iterator[Rating]:
    since, start, paid_on = _since(account, promotion), account.operator.start, promotion.paid_on
    # What fell due before the operator's first day was paid by the system before this one.
    first_day = since if paid_on and paid_on >= start else max(since, start)
    earners: list[Earner] = []
    if promotion.first_bill <= account.cutoff and account.has_orders_in(
        promotion.period, first_day
    ):
        orders = account.operator.orders.filter(effective__range=(first_day, account.cutoff))
        rows = eligible_orders(promotion, orders).order_by("effective", "pk")
        earners += map(Earner._make, rows.values_list("pk", "reference", "service_id", "effective"))
    yield Rating(promotion.source, rebates_for(account.network, promotion, earners), since)
    if promotion.clawback:
        yield _clawback(account, promotion, has_new=bool(earners))


def rebates_for(
    network: Network, promotion: Promotion, earners: list[Earner]
) -> Iterator[Rated | None]:
    offer, amount = _offer(promotion), promotion.amount or ZERO
    if promotion.benefit == Benefit.AMOUNT:
        yield from (rebates.rebate_order(offer, earner, amount=amount) for earner in earners)
        return
    for batch in chunked(earners, 1000):
        charges = _charges_of(network, batch)
        for earner in batch:
            own = charges[earner.order]
            if promotion.benefit == Benefit.WAIVER:
                waived = [charge for charge in own if charge.item == promotion.item]
                yield rebates.rebate_order(offer, earner, charges=waived, most=promotion.amount)
            else:
                back = [charge for charge in own if charge.kind in promotion.kinds]
                yield rebates.rebate_order(offer, earner, amount=amount, charges=back)


def _charges_of(network: Network, earners: list[Earner]) -> dict[int, list[Rated]]:
    wanted, charges = {earner.order for earner in earners}, {}
    for file in service_files(Service.objects.filter(pk__in={e.service for e in earners})):
        steps = replay(network.book, file.go_live, file.orders).steps
        for position, step in enumerate(steps):
            if step.order and step.order.id in wanted:
                charges[step.order.id] = rate_order(
                    Situation.at_step(network, step, steps[:position])
                )
    # An order that was changed while this ran has a mark, which the next bill will follow.
    return {order: charges.get(order, []) for order in wanted}


def _clawback(account: Account, promotion: Promotion, *, has_new: bool) -> Rating:
    source, days = promotion.clawback_source, timedelta(days=promotion.clawback_days or 0)
    since, last_day = account.scope.account_since(source), promotion.running.last_day
    # It falls due, and its lines can leave early, only within `days` of its end or of a rebate.
    recent = max(since, EARLIEST + days) - days
    is_live = has_new or recent <= last_day or account.has_orders_in(promotion.period, recent)
    # An order that is now void shows only in what was billed, and a set bill can put it all off.
    billed = max(map(account.scope.last_billed, (promotion.source, source)))
    if not is_live and max(billed, promotion.first_bill) < recent:
        return Rating(source, (), LATEST)
    if account.cutoff < last_day + days or not account.has_orders_in(promotion.period, EARLIEST):
        return Rating(source, ())
    found = standing(promotion, account.operator, on=account.cutoff)
    is_due = found and account.operator.start <= found.due <= account.cutoff
    return Rating(source, rebates.claw_back(_offer(promotion), found) if found and is_due else ())


def _retention(account: Account, promotion: Promotion) -> Iterator[Rating]:
    source, period = promotion.source, promotion.period
    if _since(account, promotion) >= period.end:
        yield Rating(source, (), LATEST)
        return
    is_due = account.operator.start <= promotion.first_bill <= account.cutoff
    if not is_due or promotion.running != period:
        yield Rating(source, ())
        return
    # Half a million lines may earn it, so they are settled a range at a time.
    for services in account.service_ranges():
        stayed = account.census.stayed(eligible_products(promotion), period, services)
        rebate = partial(
            rebates.rebate_stay, _offer(promotion), period=period, amount=promotion.amount
        )
        yield Rating(source, [rebate(service=service) for service in stayed], services=services)


def off_usage_by_tiers(
    account: Account, promotion: Promotion, month: Period
) -> Iterator[Rated | None]:
    for tariff in account.book.rules(Percentile) if promotion.running.includes(month.start) else ():
        if tariff.code == promotion.tariff:
            usage = metered(account, tariff, month)
            yield rebates.rebate_usage(_offer(promotion), usage, read_tiers(promotion.tiers))


def earner_of(order: Order) -> Earner:
    assert order.service_id and order.effective
    return Earner(order.pk, order.reference, order.service_id, order.effective)
