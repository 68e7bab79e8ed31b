"""Discounts, from the charges that they are off."""

from collections.abc import Iterator
from contextlib import suppress
from decimal import Decimal
from functools import partial

from billing.mechanisms.account import Account, SourceCharges
from billing.mechanisms.discounts.arithmetic import discount_usage, factors_earned
from billing.mechanisms.discounts.of_rentals import (
    off_rentals,
    reaches_beyond_its_month,
    share_of_discount,
)
from billing.mechanisms.discounts.sheet import discount_sheet
from billing.mechanisms.discounts.working import DiscountWorking
from billing.mechanisms.mechanism import CreditedCharge, Mechanism
from billing.mechanisms.percentile.mechanism import metered, taken_off_usage, tariffs_of
from billing.rules.charges import LINE, Rated
from pricing.rules.prices import Unpriced
from pricing.rules.usage import Discount, Percentile
from wholesale.values.periods import Period


def discounts(account: Account) -> Iterator[SourceCharges]:
    for rule in account.book.rules(Discount):
        if lines := rule.of_rentals:
            rate, by_quarter = (
                partial(off_rentals, account, rule),
                reaches_beyond_its_month(account, lines),
            )
            yield account.monthly(rule.source, rate, in_advance=True, by_quarter=by_quarter)
        else:
            yield account.monthly(rule.source, partial(off_usage, account, rule))


def off_usage(account: Account, rule: Discount, month: Period) -> Iterator[Rated | None]:
    tariff = next(t for t in account.book.rules(Percentile) if t.code == rule.of_usage)
    if factors_earned(rule, first_day := account.on(month.start)):
        yield discount_usage(rule, first_day, metered(account, tariff, month))


def _takes_off(account: Account, credited: CreditedCharge) -> Iterator[Decimal]:
    is_rental = credited.source == LINE and not credited.charge.order
    for rule in account.book.rules(Discount):
        if rule.of_usage in tariffs_of(account, credited):
            yield taken_off_usage(account, credited, rule.source, partial(off_usage, account, rule))
        elif is_rental and credited.service:
            with suppress(Unpriced):
                yield share_of_discount(account, rule, credited.service, credited.charge)


MECHANISM = Mechanism(
    schemas=[Discount],
    sources=[discounts],
    sheets={DiscountWorking: discount_sheet},
    takes_off=_takes_off,
)
