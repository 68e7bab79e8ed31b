"""Floors and instalments, from the areas and the homes in service in them."""

from collections import Counter
from collections.abc import Iterator
from functools import partial

from billing.rating.sources import Account, Rating
from billing.rules.charges import Rated
from billing.rules.commitments import rate_cohorts, rate_shortfalls
from billing.rules.instalments import Plan, rate_instalments
from pricing.rules.accounts import AREA, AreaFloor, CohortRental, Floored, Instalments
from wholesale.periods import DAY, Period


def floors(account: Account) -> Iterator[Rating]:
    for rule in account.book.rules(Floored):
        yield account.monthly(rule.source, partial(_floor, account, rule), in_advance=True)


def _floor(account: Account, rule: Floored, month: Period) -> Iterator[Rated | None]:
    first_day = account.on(month.start)
    if month.start < account.operator.start or not rule.applies(first_day):
        return
    homes: Counter[str] = Counter()
    day_before = Period(month.start - DAY, month.start)
    for line, _, lines in account.in_service(rule.lines, day_before, on=month.start):
        homes[dict(line.facts).get(AREA, "")] += line.quantity * lines
    areas = account.network.areas().values()
    if isinstance(rule, AreaFloor):
        yield from rate_shortfalls(rule, first_day, areas, homes)
    elif isinstance(rule, CohortRental):
        yield from rate_cohorts(rule, first_day, areas, homes)


def instalments(account: Account) -> Iterator[Rating]:
    for rule in account.book.rules(Instalments):
        yield account.whole(rule.source, _instalments(account, rule))


def _instalments(account: Account, rule: Instalments) -> Iterator[Rated | None]:
    plan = Plan(rule, account.network, account.operator.pk, account.cutoff)
    if plan.may_be_taken:
        ordered = account.census.first_ordered(account.book.products_for(rule.lines), AREA)
        due_in = Period.through(account.operator.start, account.cutoff)
        yield from rate_instalments(plan, account.network.areas().values(), ordered, due_in=due_in)
