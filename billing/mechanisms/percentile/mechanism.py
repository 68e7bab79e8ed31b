"""Usage, from the samples that are stored."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from datetime import date
from decimal import Decimal
from functools import partial

from django.db.models import Q

from billing.ledger.billed import billed_rows
from billing.mechanisms.account import LAST_ID, Account, SourceCharges, count_on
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
from wholesale.db.bulk import chunked
from wholesale.values.periods import Period, month_of

# A month of one circuit's samples takes 140 kB.
_CIRCUITS_AT_ONCE = 50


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


def metered_by_circuit(
    account: Account, tariff: Percentile, month: Period, ids: tuple[int, int] | None = None
) -> Iterator[Metered]:
    """Each circuit, or each in a range of ids, has its own samples, commit, hold and acceptance."""
    if not tariff.applies(account.on(month.start)):
        return
    grid, (first, last) = (
        Grid(month, account.operator.provider.zone, tariff.minutes),
        ids or (0, LAST_ID),
    )
    circuits = {
        pk: s for pk, s in circuits_of(account, tariff, month).items() if first <= pk <= last
    }
    months = account.operator.accepted_months.filter(tariff=tariff.code, month=month.start)
    accepted = set(months.values_list("service", flat=True))
    for some in chunked(sorted(circuits), _CIRCUITS_AT_ONCE):
        samples = dict(samples_of(some, tariff.minutes, grid.slots))
        for service in some:
            (traffic := Traffic(tariff, grid)).add(circuits[service], samples.get(service, {}))
            yield rate_traffic(
                traffic,
                account=account.line_in(month.start, circuits[service][0].line),
                ports_on=partial(count_on, ()),
                accepted=not accepted.isdisjoint((None, service)),
                circuit=service,
            )


def usage_of(
    account: Account, tariff: Percentile, month: Period, ids: tuple[int, int] | None = None
) -> list[Rated]:
    """A month's charges and holds."""
    if not tariff.is_by_circuit:
        return list(filter(None, [metered(account, tariff, month).charge]))
    return [one.charge for one in metered_by_circuit(account, tariff, month, ids) if one.charge]


def percentiles(account: Account) -> Iterator[SourceCharges]:
    for tariff in account.book.rules(Percentile):
        yield account.monthly(tariff.source, partial(usage_of, account, tariff))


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
