"""Usage, from the samples that are stored."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from datetime import date
from decimal import Decimal
from functools import partial

from django.db.models import Q

from billing.ledger.billed import billed_rows
from billing.mechanisms.account import Account, SourceCharges, count_on
from billing.mechanisms.mechanism import CreditedCharge, Mechanism
from billing.mechanisms.percentile.arithmetic import Metered, rate_traffic
from billing.mechanisms.percentile.sheet import percentile_sheet
from billing.mechanisms.percentile.traffic import Grid, Traffic
from billing.mechanisms.percentile.working import ByPortWorking, ByRateWorking
from billing.rules.balances import total
from billing.rules.charges import Owed, Rated
from orders.rules.records import Spell
from orders.traffic.queries import samples_of
from pricing.rules.prices import Unpriced
from pricing.rules.usage import Percentile
from wholesale.values.periods import Period, month_of


def circuits_of(account: Account, tariff: Percentile, month: Period) -> dict[int, list[Spell]]:
    """The days on which each circuit's samples are this operator's to pay for."""
    products = account.book.products_for(tariff.circuits)
    found = account.census.by_service(products, account.billed_days(month))
    chosen = {pk: list(account.chosen(tariff.circuits, spells)) for pk, spells in found.items()}
    return {service: spells for service, spells in chosen.items() if spells}


def metered(account: Account, tariff: Percentile, month: Period) -> Metered:
    if (key := (tariff.source, tariff.period, month)) not in account.remembered:
        account.remembered[key] = _meter(account, tariff, month)
    return account.remembered[key]


def _meter(account: Account, tariff: Percentile, month: Period) -> Metered:
    operator, first_day = account.operator, account.on(month.start)
    traffic = Traffic(tariff, Grid(month, operator.provider.zone, tariff.minutes))
    if not tariff.applies(first_day):
        return Metered(traffic, None)
    circuits = circuits_of(account, tariff, month)
    ports = account.in_service(tariff.ports, month) if tariff.ports else []
    # Ports with no circuit have traffic that we cannot see, which is a hold and not a zero.
    if not circuits and not ports:
        return Metered(traffic, None)
    for service, classes in samples_of(list(circuits), tariff.minutes, traffic.grid.slots):
        traffic.add(circuits[service], classes)
    accepted = operator.accepted_months.filter(tariff=tariff.code, month=month.start).exists()
    return rate_traffic(
        traffic, account=first_day, ports_on=partial(count_on, ports), accepted=accepted
    )


def percentiles(account: Account) -> Iterator[SourceCharges]:
    def rate(tariff: Percentile, month: Period) -> list[Rated | None]:
        return [metered(account, tariff, month).charge]

    for tariff in account.book.rules(Percentile):
        yield account.monthly(tariff.source, partial(rate, tariff))


def tariff_on(account: Account, code: str | None, day: date) -> Percentile | None:
    """The version that is in force."""
    tariffs = account.book.rules(Percentile)
    return next((one for one in tariffs if one.code == code and one.is_in_force(day)), None)


def tariffs_of(account: Account, credited: CreditedCharge) -> list[str]:
    """The code of the tariff that made a charge, if one did."""
    return [one.code for one in account.book.rules(Percentile) if one.source == credited.source]


def taken_off_usage(
    account: Account,
    credited: CreditedCharge,
    source: str,
    rate: Callable[[Period], Iterable[Rated | None]],
) -> Decimal:
    """What a source takes off a month's usage, as a positive amount."""
    month = month_of(credited.charge.period.start)
    if not credited.as_billed:
        with suppress(Unpriced):
            rated = list(filter(None, rate(month)))
            if len(owed := [one for one in rated if isinstance(one, Owed)]) == len(rated):
                return -total(owed)
    # While it is held, too, it stays as it was billed.
    return -total(billed_rows(account.scope, source, month.start, Q(key=credited.charge.key)))


MECHANISM = Mechanism(
    schemas=[Percentile],
    sources=[percentiles],
    sheets={ByPortWorking: percentile_sheet, ByRateWorking: percentile_sheet},
)
