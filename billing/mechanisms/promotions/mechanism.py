"""Rebates and clawbacks, through the same ledger as every other charge."""

from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal
from functools import partial

from django.db.models import QuerySet

from billing.mechanisms.account import Account, SourceCharges
from billing.mechanisms.mechanism import CreditedCharge, Mechanism
from billing.mechanisms.one_offs.arithmetic import rate_order
from billing.mechanisms.percentile.mechanism import metered, taken_off_usage, tariffs_of
from billing.mechanisms.promotions import arithmetic as rebates
from billing.mechanisms.promotions.arithmetic import Earner, Offer
from billing.rules.charges import LINE, Owed, Rated
from orders.models import Order, Service
from orders.queries import service_files
from orders.rules.history import replay
from orders.rules.situation import Network, RuleSituation
from pricing.rules.item_rules import is_outside_tax
from pricing.rules.usage import Percentile
from promotions.eligibility import eligible_orders, eligible_products
from promotions.models import Promotion
from promotions.queries import novations_to, standing
from promotions.rules.tiers import read_tiers
from wholesale.db.bulk import chunked
from wholesale.models import Operator
from wholesale.values.money import ZERO
from wholesale.values.periods import EARLIEST, LATEST, Period, month_of

Benefit = Promotion.Benefit


def open_to(operator: Operator) -> QuerySet[Promotion]:
    """One that has been taken away from the operator is owed nothing, and so is given back."""
    known = operator.provider.promotions.open_to([operator])
    return known.prefetch_related("operators").order_by("start", "code")


def promotions(account: Account) -> Iterator[SourceCharges]:
    own = list(open_to(account.operator))
    if _has_taken_over(account):
        # The liability comes with a line, though the promotion may not be for this operator.
        for promotion in account.operator.provider.promotions.exclude(clawback_days=None):
            if promotion not in own:
                yield _clawback(account, promotion, has_new=False)
    for promotion in own:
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


def _for_orders(account: Account, promotion: Promotion) -> Iterator[SourceCharges]:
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
    yield SourceCharges(promotion.source, rebates_for(account.network, promotion, earners), since)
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
                rated = rate_order(RuleSituation.at_step(network, step, steps[:position]))
                charges[step.order.id] = [
                    one for one in rated if not is_outside_tax(network.book, one.item, step.day)
                ]
    # An order that was changed while this ran has a mark, which the next bill will follow.
    return {order: charges.get(order, []) for order in wanted}


def _has_taken_over(account: Account) -> bool:
    if (key := "novations") not in account.remembered:
        account.remembered[key] = novations_to([account.operator], account.cutoff).exists()
    return account.remembered[key]


def _clawback(account: Account, promotion: Promotion, *, has_new: bool) -> SourceCharges:
    source, days = promotion.clawback_source, timedelta(days=promotion.clawback_days or 0)
    # Then it rests on another operator's orders too, whose changes this one is not told of.
    if _has_taken_over(account) and account.cutoff >= promotion.running.last_day + days:
        return SourceCharges(source, _clawed_back(account, promotion))
    since, last_day = account.scope.account_since(source), promotion.running.last_day
    # It falls due, and its lines can leave early, only within `days` of its end or of a rebate.
    recent = max(since, EARLIEST + days) - days
    is_live = has_new or recent <= last_day or account.has_orders_in(promotion.period, recent)
    # An order that is now void shows only in what was billed, and a set bill can put it all off.
    billed = max(map(account.scope.last_billed, (promotion.source, source)))
    if not is_live and max(billed, promotion.first_bill) < recent:
        return SourceCharges(source, (), LATEST)
    if account.cutoff < last_day + days or not account.has_orders_in(promotion.period, EARLIEST):
        return SourceCharges(source, ())
    return SourceCharges(source, _clawed_back(account, promotion))


def _clawed_back(account: Account, promotion: Promotion) -> list[Owed]:
    found = standing(promotion, account.operator, on=account.cutoff)
    return [
        charge
        for one in ((found, *found.taken_over) if found else ())
        if account.operator.start <= one.due <= account.cutoff
        for charge in rebates.claw_back(_offer(promotion), one)
    ]


def _retention(account: Account, promotion: Promotion) -> Iterator[SourceCharges]:
    source, period = promotion.source, promotion.period
    if _since(account, promotion) >= period.end:
        yield SourceCharges(source, (), LATEST)
        return
    is_due = account.operator.start <= promotion.first_bill <= account.cutoff
    if not is_due or promotion.running != period:
        yield SourceCharges(source, ())
        return
    # Half a million lines may earn it, so they are settled a range at a time.
    for services in account.service_ranges():
        stayed = account.census.stayed(eligible_products(promotion), period, services)
        rebate = partial(
            rebates.rebate_stay, _offer(promotion), period=period, amount=promotion.amount
        )
        yield SourceCharges(
            source, [rebate(service=service) for service in stayed], services=services
        )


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


def _takes_off(account: Account, credited: CreditedCharge) -> Iterator[Decimal]:
    charge, tariffs = credited.charge, tariffs_of(account, credited)
    if not tariffs and not (charge.order and credited.source == LINE):
        return
    if is_outside_tax(account.book, charge.item, charge.period.start):
        return
    order = account.operator.orders.filter(pk=charge.order or 0)
    for promotion in open_to(account.operator):
        if promotion.benefit == Benefit.USAGE_TIERS and promotion.tariff in tariffs:
            rate = partial(off_usage_by_tiers, account, promotion)
            yield taken_off_usage(account, credited, promotion.source, rate)
        elif (back := _gives_back(promotion, charge)) and promotion.first_bill <= account.cutoff:
            yield back if eligible_orders(promotion, order).exists() else ZERO


def _gives_back(promotion: Promotion, charge: Owed) -> Decimal:
    """If the charge's order is eligible."""
    if promotion.benefit == Benefit.WAIVER and charge.item == promotion.item:
        return min(charge.amount, promotion.amount or charge.amount)
    is_of_kind = promotion.benefit == Benefit.AMOUNT_AND_CHARGES and charge.kind in promotion.kinds
    return charge.amount if is_of_kind else ZERO


MECHANISM = Mechanism(sources=[promotions], takes_off=_takes_off)
