"""What an order pays, at the prices of its effective date."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from math import prod

from billing.mechanisms.one_offs.working import OneOffWorking
from billing.mechanisms.rentals.arithmetic import factors_of, factors_working
from billing.rules.charges import Held, Owed, Rated, StoredWorking, price_working
from orders.rules.records import OrderType
from orders.rules.situation import RuleSituation
from pricing.rules.conditions import fill, holds
from pricing.rules.item_rules import credit_kind
from pricing.rules.kinds import Kind
from pricing.rules.mechanisms import OneOff
from pricing.rules.prices import Item, Unpriced
from wholesale.values.money import plain_price, round_money
from wholesale.values.periods import Period

# For an order of type charge that none of the book's rules takes up.
AS_ORDERED = OneOff(name="Charged as ordered", item="{item}", kind=Kind.ANCILLARY)


def rate_order(situation: RuleSituation) -> list[Rated]:
    assert situation.order
    rated = [charge for rule in situation.rules(OneOff) for charge in _rate(rule, situation)]
    is_charge = situation.order.type is OrderType.CHARGE
    if not rated and is_charge and not owed_by_end_user(situation):
        rated = list(_as_ordered(situation, situation.order.product))
    return [charge for charge in rated if isinstance(charge, Held) or charge.amount]


def owed_by_end_user(situation: RuleSituation) -> list[Rated]:
    """What the order costs that is on no operator's bill."""
    rules = (rule for rule in situation.rules(OneOff) if rule.end_user_pays)
    return [charge for rule in rules for charge in _rate(rule, situation, of_end_user=True)]


def _as_ordered(situation: RuleSituation, item: str) -> Iterable[Rated]:
    """A credit that has a rule of its own is owed only where that rule says so."""
    if not (kind := credit_kind(situation.book, item, situation.day)):
        return _rate(AS_ORDERED, situation)
    rules = (rule for rule in situation.book.rules(OneOff) if rule.is_in_force(situation.day))
    if any(_is_for_ordering(rule, item) for rule in rules):
        return ()
    return _rate(OneOff(name="Credited as ordered", item=AS_ORDERED.item, kind=kind), situation)


def _is_for_ordering(rule: OneOff, item: str) -> bool:
    names_it = rule.item == item or not rule.might_apply({"item": None})
    return names_it and rule.might_apply({"type": OrderType.CHARGE.value, "item": item})


def order_working(situation: RuleSituation, rule: str) -> StoredWorking:
    assert situation.order
    return {"order": situation.order.reference, "day": str(situation.day), "rule": rule}


def _price(rule: OneOff, situation: RuleSituation, item: Item) -> tuple[Decimal, StoredWorking]:
    """The item's own, or that of the item which caps it. Raises Unpriced."""
    row, amount = item.price_on(situation.day, situation.selector(item, rule.select))
    if rule.capped_by and amount:
        cap = situation.book.items[rule.capped_by]
        if cap.row_on(situation.day, selector := situation.selector(cap, rule.select)):
            cap_row, lower = cap.price_on(situation.day, selector)
            if lower < amount:
                return lower, price_working(cap, cap_row) | {"instead_of": plain_price(amount)}
    return amount, price_working(item, row)


def _rate(rule: OneOff, situation: RuleSituation, *, of_end_user: bool = False) -> Iterator[Rated]:
    assert situation.order
    order, given_back = situation.order.id, False
    try:
        if not rule.applies(situation) or not (factors := factors_of(rule, situation)):
            return
        if rule.is_end_users(situation) != of_end_user:
            return
        item, given_back = situation.item_of(rule), holds(rule.given_back, situation)
        unit_price, price_used = _price(rule, situation, item)
    except Unpriced as error:
        kinds = (rule.kind, Kind.REBATE) if given_back else (rule.kind,)
        yield from (_held(rule, situation, kind, str(error)) for kind in kinds)
        return

    code = item.code
    if is_credit := bool(credit_kind(situation.book, code, situation.day)):
        # Whatever signs the book and the order give it, it is never a charge.
        unit_price, factors, given_back = -abs(unit_price), tuple(map(abs, factors)), False
    amount = round_money(Fraction(unit_price) * prod(map(Fraction, factors)))
    charge = Owed(
        key=f"{order}/{rule.kind}/{code}",
        kind=rule.kind,
        item=code,
        description=item.name,
        period=Period.through(situation.day, situation.day),
        quantity=Decimal(prod(factors)),
        unit_price=unit_price,
        amount=amount,
        order=order,
        working=OneOffWorking(
            **price_used,
            **factors_working(factors),
            amount=str(amount),
            credit=is_credit,
            **order_working(situation, rule.name),
        ).stored(),
    )
    yield charge
    if given_back:
        yield replace(
            charge,
            key=f"{order}/{Kind.REBATE}/{code}",
            kind=Kind.REBATE,
            description=f"{item.name}, given back",
            unit_price=-unit_price,
            amount=-amount,
            working=OneOffWorking.read(charge.working).model_copy(update={"back": True}).stored(),
        )


def _held(rule: OneOff, situation: RuleSituation, kind: Kind, reason: str) -> Held:
    assert situation.order
    try:
        code, might_be = fill(rule.item, situation)[:60], frozenset[str]()
    except Unpriced:
        code, might_be = rule.item[:60], frozenset(situation.book.items)
    order = situation.order.id
    return Held(
        key=f"{order}/{kind}/{code}",
        item=code,
        since=situation.day,
        reason=reason,
        order=order,
        kind=kind,
        items=might_be,
    )
