"""Usage and its discounts, from the samples and sessions that are stored."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from decimal import Decimal
from functools import cache, partial

from billing.rating.rental_discounts import off_rentals, reaches_beyond_its_month
from billing.rating.sources import Account, Rating, count_on
from billing.rules.charges import Rated
from billing.rules.discounts import discount_usage, factors_earned
from billing.rules.traffic import Grid, Traffic
from billing.rules.usage import Metered, rate_minutes, rate_traffic
from orders.rules.records import Spell
from orders.rules.situation import Situation
from orders.traffic.queries import samples_of
from pricing.rules.usage import Allowance, Discount, Percentile
from wholesale.periods import Period


def circuits_of(account: Account, tariff: Percentile, month: Period) -> dict[int, list[Spell]]:
    """The days on which each circuit's samples are this operator's to pay for."""
    products = account.book.products_for(tariff.circuits)
    found = account.census.by_service(products, account.billed_days(month))
    chosen = {pk: list(account.chosen(tariff.circuits, spells)) for pk, spells in found.items()}
    return {service: spells for service, spells in chosen.items() if spells}


def metered(account: Account, tariff: Percentile, month: Period) -> Metered:
    if (key := (tariff.source, month)) not in account.remembered:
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


def percentiles(account: Account) -> Iterator[Rating]:
    def rate(tariff: Percentile, month: Period) -> list[Rated | None]:
        return [metered(account, tariff, month).charge]

    for tariff in account.book.rules(Percentile):
        yield account.monthly(tariff.source, partial(rate, tariff))


def allowances(account: Account) -> Iterator[Rating]:
    for rule in account.book.rules(Allowance):
        yield account.monthly(rule.source, partial(_minutes, account, rule))


def _minutes(account: Account, rule: Allowance, month: Period) -> Iterator[Rated | None]:
    applies = cache(
        lambda line: rule.applies(Situation.of_line(account.network, line, month.start))
    )
    minutes: dict[int, Decimal] = defaultdict(Decimal)
    sessions: Counter[int] = Counter()
    products, days = account.book.products_for(rule), account.billed_days(month)
    for service, line, _, length, _ in account.census.sessions(products, days):
        if applies(line):
            minutes[service] += length
            sessions[service] += 1
    first_day = account.on(month.start)
    for service, total in sorted(minutes.items()):
        yield rate_minutes(
            rule,
            account=first_day,
            month=month,
            service=service,
            minutes=total,
            sessions=sessions[service],
        )


def discounts(account: Account) -> Iterator[Rating]:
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
