"""Floors, from the areas and the homes in service in them."""

from collections import Counter
from collections.abc import Iterator
from functools import partial

from billing.mechanisms.account import Account, SourceCharges
from billing.mechanisms.floors.arithmetic import rate_cohorts, rate_shortfalls
from billing.mechanisms.floors.sheet import commitment_sheet
from billing.mechanisms.floors.working import CommitmentWorking
from billing.mechanisms.mechanism import Mechanism
from billing.rules.charges import Rated
from pricing.rules.accounts import AREA, AreaFloor, CohortRental, Floored
from wholesale.values.periods import DAY, Period


def floors(account: Account) -> Iterator[SourceCharges]:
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


MECHANISM = Mechanism(
    schemas=[AreaFloor, CohortRental],
    sources=[floors],
    sheets={CommitmentWorking: commitment_sheet},
)
