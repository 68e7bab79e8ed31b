"""A charge that is a count times one price: the shape of most charges on a whole account."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from fractions import Fraction
from math import prod

from billing.mechanisms.counted.working import CountedWorking
from billing.rules.charges import Held, Owed, Rated, StoredWorking, price_working
from orders.rules.situation import RuleSituation
from pricing.rules.conditions import Scalar
from pricing.rules.kinds import Kind
from pricing.rules.prices import Unpriced
from wholesale.values.money import Exact, plain_fraction, round_money, round_to
from wholesale.values.periods import Period


@dataclass(frozen=True, kw_only=True)
class Count:
    rule: str
    item: str
    kind: Kind
    key: str
    period: Period
    factors: Sequence[Exact]
    what: str  # `103 lines in service on 2010-01-01`
    label: str = ""  # added to the item's name, so that the invoice lists it apart
    anchor: date | None = None
    order: int | None = None
    service: int | None = None
    select: Mapping[str, Scalar] = field(default_factory=dict)
    # What a wider kind of working adds to that of a count.
    working: StoredWorking = field(default_factory=dict)

    def held(self, reason: str) -> Held:
        return Held(
            key=self.key,
            item=self.item,
            since=self.period.start,
            reason=reason,
            anchor=self.anchor,
            order=self.order,
            service=self.service,
        )

    def priced(self, account: RuleSituation) -> Rated | None:
        """At the price on the situation's day; a month's worth, if the price recurs."""
        if not (quantity := prod((Fraction(f) for f in self.factors), start=Fraction(1))):
            return None
        item = account.book.items[self.item]
        try:
            row, price = item.price_on(account.day, account.selector(item, self.select))
        except Unpriced as error:
            return self.held(str(error))
        unit_price = Fraction(price) / (item.months or 1)
        if not (amount := round_money(unit_price * quantity)):
            return None
        return Owed(
            key=self.key,
            kind=self.kind,
            item=item.code,
            description=f"{item.name}: {self.label}" if self.label else item.name,
            period=self.period,
            quantity=Decimal(plain_fraction(quantity)),
            unit_price=round_to(unit_price, 7),
            amount=amount,
            anchor=self.anchor,
            order=self.order,
            service=self.service,
            working=CountedWorking(
                **price_working(item, row),
                share=f"/{item.months}" if (item.months or 1) > 1 else "",
                times=tuple(plain_fraction(Fraction(factor)) for factor in self.factors),
                what=self.what,
                amount=str(amount),
                rule=self.rule,
            ).stored()
            | self.working,
        )
