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
from billing.mechanisms.percentile.mechanism import metered, taken_off_usage, tariff_on, tariffs_of
from billing.rules.charges import LINE, Rated
from pricing.rules.intervals import billed_yearly
from pricing.rules.prices import Unpriced
from pricing.rules.usage import Discount
from wholesale.values.periods import Period, month_of


def discounts(account: Account) -> Iterator[SourceCharges]:
    for rule in account.book.rules(Discount):
        by_quarter = any(
            one.of_rentals and reaches_beyond_its_month(account, one.of_rentals)
            for one in account.book.versions(rule)
        )
        yield account.monthly(
            rule.source,
            partial(off_rentals if rule.of_rentals else off_usage, account, rule),
            in_advance=bool(rule.of_rentals),
            by_quarter=by_quarter,
            by_year=any(
                one.of_rentals
                and billed_yearly(account.book) & account.book.products_for(one.of_rentals)
                for one in account.book.versions(rule)
            ),
        )


def off_usage(account: Account, rule: Discount, month: Period) -> Iterator[Rated | None]:
    tariff = tariff_on(account, rule.of_usage, month.start)
    if tariff and factors_earned(rule, first_day := account.on(month.start)):
        yield discount_usage(rule, first_day, metered(account, tariff, month))


def _takes_off(account: Account, credited: CreditedCharge) -> Iterator[Decimal]:
    is_rental = credited.source == LINE and not credited.charge.order
    month = month_of(credited.charge.period.start)
    for rule in account.book.rules(Discount):
        if rule.of_usage in tariffs_of(account, credited) and _stands_for(account, rule, month):
            yield taken_off_usage(account, credited, rule.source, partial(off_usage, account, rule))
        elif is_rental and credited.service:
            with suppress(Unpriced):
                yield share_of_discount(account, rule, credited.service, credited.charge)


def _stands_for(account: Account, rule: Discount, month: Period) -> bool:
    """Just one version answers for a month, though none be in force: it may have been billed."""
    versions = account.book.versions(rule)
    return rule is next((one for one in versions if one.is_in_force(month.start)), versions[0])


MECHANISM = Mechanism(
    schemas=[Discount],
    sources=[discounts],
    sheets={DiscountWorking: discount_sheet},
    takes_off=_takes_off,
)
