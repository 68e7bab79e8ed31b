"""What discounts and promotions take off one charge, which a credit must not give again."""

from collections.abc import Iterator
from contextlib import suppress
from decimal import Decimal
from functools import cached_property

from django.db.models import Q

from billing.rating.ledger import billed_rows
from billing.rating.promotions import Benefit, off_usage_by_tiers
from billing.rating.rental_discounts import share_of_discount
from billing.rating.scope import Scope
from billing.rating.sources import Account
from billing.rating.usage import off_usage
from billing.rules.accounts import total
from billing.rules.charges import LINE, Owed
from pricing.rules.prices import Unpriced
from pricing.rules.usage import Discount, Percentile
from promotions.eligibility import eligible_orders
from promotions.models import Promotion
from wholesale.money import ZERO
from wholesale.periods import month_of


class Reductions:
    """Asked only about charges that staff credit, so it need not be fast."""

    def __init__(self, scope: Scope, *, as_billed: bool = False) -> None:
        self._scope, self._as_billed = scope, as_billed

    @cached_property
    def _account(self) -> Account:
        return Account(self._scope)

    @cached_property
    def _promotions(self) -> list[Promotion]:
        return list(self._scope.operator.provider.promotions.all())

    def on(self, source: str, service: int | None, charge: Owed) -> Decimal:
        """As a positive amount."""
        if source != LINE or service is None:
            return sum(self._off_usage(source, charge), ZERO)
        return sum(
            self._off_order(charge) if charge.order else self._off_rental(service, charge), ZERO
        )

    def _off_rental(self, service: int, charge: Owed) -> Iterator[Decimal]:
        for rule in self._account.book.rules(Discount):
            with suppress(Unpriced):
                yield share_of_discount(self._account, rule, service, charge)

    def _off_order(self, charge: Owed) -> Iterator[Decimal]:
        order = self._scope.operator.orders.filter(pk=charge.order or 0)
        for promotion in self._promotions:
            if promotion.benefit == Benefit.WAIVER and charge.item == promotion.item:
                back = min(charge.amount, promotion.amount or charge.amount)
            elif promotion.benefit == Benefit.AMOUNT_AND_CHARGES and charge.kind in promotion.kinds:
                back = charge.amount
            else:
                continue
            is_paid = promotion.first_bill <= self._scope.cutoff
            if is_paid and eligible_orders(promotion, order).exists():
                yield back

    def _off_usage(self, source: str, charge: Owed) -> Iterator[Decimal]:
        account, month = self._account, month_of(charge.period.start)
        tariffs = [one.code for one in account.book.rules(Percentile) if one.source == source]
        discounts = [
            (rule.source, off_usage(account, rule, month))
            for rule in account.book.rules(Discount)
            if rule.of_usage in tariffs
        ]
        tiers = [
            (promotion.source, off_usage_by_tiers(account, promotion, month))
            for promotion in self._promotions
            if promotion.benefit == Benefit.USAGE_TIERS and promotion.tariff in tariffs
        ]
        for giver, rating in (*discounts, *tiers):
            with suppress(Unpriced):
                rated = [] if self._as_billed else list(filter(None, rating))
                owed = [one for one in rated if isinstance(one, Owed)]
                if not self._as_billed and len(owed) == len(rated):
                    yield -total(owed)
                    continue
            # It is held, and so stays as it was billed.
            yield -total(billed_rows(self._scope, giver, month.start, Q(key=charge.key)))
