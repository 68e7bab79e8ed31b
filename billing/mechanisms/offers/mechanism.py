"""Clawbacks that slide. An offer's discounts come with a line's own charges, beside its rentals."""

from collections.abc import Collection, Iterator
from datetime import date
from functools import cache

from billing.mechanisms.account import Account, SourceCharges
from billing.mechanisms.mechanism import Mechanism
from billing.mechanisms.offers.arithmetic import leaving_after, unearned
from billing.mechanisms.offers.granted import may_have_left
from billing.mechanisms.offers.working import SlidingClawbackWorking
from billing.mechanisms.promotions.arithmetic import Earner, Offer
from billing.mechanisms.promotions.mechanism import rebates_for
from billing.rules.charges import Held, Rated
from orders.models import Order, Service
from orders.queries import network_of, service_files
from orders.rules.history import replay
from orders.rules.records import Step
from orders.rules.situation import Network
from pricing.rules.declarations import CLAWBACK_TERM
from pricing.rules.kinds import Kind
from promotions.eligibility import eligible_orders
from promotions.models import Promotion
from wholesale.db.bulk import chunked
from wholesale.values.periods import EARLIEST, Period, month_of, months_between


def sliding_promotions(account: Account) -> list[Promotion]:
    """Whoever they are for, as the liability goes with a novated line."""
    promotions = account.operator.provider.promotions.exclude(clawback_months=None)
    return list(promotions.prefetch_related("operators").order_by("start", "code"))


def sliding_clawbacks(account: Account) -> Iterator[SourceCharges]:
    @cache
    def touched(since: date) -> list[int]:
        """Any that can have left. One that came and went in a day has an order, and no period."""
        operator, days = account.operator, (since, account.cutoff)
        ended = operator.periods.filter(end__range=days)
        ordered = operator.orders.filter(effective__range=days, service__isnull=False).order_by()
        ids = (rows.values_list("service_id", flat=True) for rows in (ended, ordered))
        return sorted({service for some in ids for service in some})

    for promotion in sliding_promotions(account):
        since = month_of(account.scope.account_since(promotion.clawback_source)).start
        # The bill that pays a promotion takes back from all the lines that have left by then.
        if promotion.paid_on and since <= promotion.paid_on <= account.cutoff:
            since = EARLIEST
        rated = clawed_back(account, promotion, touched(since), since)
        yield SourceCharges(promotion.clawback_source, rated, since)


def clawed_back(
    account: Account, promotion: Promotion, services: Collection[int], since: date = EARLIEST
) -> Iterator[Rated]:
    """From those of the services that left the operator from that day."""
    operator, waived = account.operator, set(promotion.waivers.values_list("operator", flat=True))
    terms = account.network.terms[operator.pk]
    for service, earning, leaving in _leavers(account, promotion, services):
        assert earning.order and leaving.before
        # Nothing can be taken back before it has been paid.
        due = max(leaving.day, promotion.paid_on or leaving.day)
        is_ours = leaving.before.operator == operator.pk and leaving.day >= since
        is_waived = not waived.isdisjoint({operator.pk, earning.order.operator})
        is_waived = is_waived or terms.on(CLAWBACK_TERM.name, due) == "waive"
        if is_ours and operator.start <= due <= account.cutoff and not is_waived:
            yield from _claw_back(account, promotion, service, earning, leaving.day)


def _leavers(
    account: Account, promotion: Promotion, services: Collection[int]
) -> Iterator[tuple[int, Step, Step]]:
    """Each service, the step that earned the rebate and the one by which the line left."""
    for batch in chunked(services):
        orders = eligible_orders(promotion, Order.objects.filter(service_id__among=batch))
        earned = dict(orders.filter(may_have_left(account.cutoff)).values_list("pk", "service_id"))
        chosen = Service.objects.filter(pk__among=set(earned.values()))
        for file in service_files(chosen) if earned else ():
            steps = replay(account.book, file.go_live, file.orders).until(account.cutoff).steps
            for position, step in enumerate(steps):
                is_earner = step.order and step.order.id in earned
                if is_earner and (leaving := leaving_after(steps, position)):
                    yield file.id, step, leaving


def _claw_back(
    account: Account, promotion: Promotion, service: int, earning: Step, left: date
) -> Iterator[Rated]:
    order, months = earning.order, promotion.clawback_months
    assert order and months
    if (stayed := months_between(earning.day, left)) >= months:
        return
    is_own = order.operator == account.operator.pk
    # The rebate was at the prices of the operator that earned it.
    network = account.network if is_own else _network_of_any_payer(account)
    earner = Earner(order.id, order.reference, service, earning.day)
    [rebate] = rebates_for(network, promotion, [earner])
    # The month is in the key so that a row is always found in the window that its day is in.
    key, month = f"{order.id}/{left:%Y-%m}", left.replace(day=1)
    if isinstance(rebate, Held):
        reason = f"the clawback of {promotion.code} waits for its rebate"
        yield Held(
            key=key, item=promotion.code, since=left, reason=reason, anchor=month, service=service
        )
    elif rebate and (amount := unearned(-rebate.amount, months=months, stayed=stayed)):
        working = SlidingClawbackWorking(
            rebate=str(-rebate.amount),
            months=months,
            stayed=stayed,
            amount=str(amount),
            promotion=promotion.code,
            order=order.reference if is_own else "",
            day=earning.day,
            left=left,
        )
        yield Offer(promotion.code, promotion.name).charge(
            Kind.CLAWBACK,
            amount,
            working.stored(),
            key=key,
            period=Period.through(left, left),
            anchor=month,
            order=order.id if is_own else None,
            service=service,
        )


def _network_of_any_payer(account: Account) -> Network:
    if (key := "network of any payer") not in account.remembered:
        account.remembered[key] = network_of(account.operator.provider, account.cutoff)
    return account.remembered[key]


MECHANISM = Mechanism(sources=[sliding_clawbacks])
