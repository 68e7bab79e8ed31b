"""Allowances, from the sessions that are stored."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from decimal import Decimal
from functools import cache, partial

from billing.mechanisms.account import Account, SourceCharges
from billing.mechanisms.allowances.arithmetic import rate_minutes
from billing.mechanisms.allowances.sheet import minutes_sheet
from billing.mechanisms.allowances.working import MinutesWorking
from billing.mechanisms.mechanism import Mechanism
from billing.rules.charges import Rated
from orders.rules.situation import RuleSituation
from pricing.rules.usage import Allowance
from wholesale.values.periods import Period


def allowances(account: Account) -> Iterator[SourceCharges]:
    for rule in account.book.rules(Allowance):
        yield account.monthly(rule.source, partial(_minutes, account, rule))


def _minutes(account: Account, rule: Allowance, month: Period) -> Iterator[Rated | None]:
    applies = cache(
        lambda line: rule.applies(RuleSituation.of_line(account.network, line, month.start))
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


MECHANISM = Mechanism(
    schemas=[Allowance], sources=[allowances], sheets={MinutesWorking: minutes_sheet}
)
