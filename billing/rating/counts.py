"""Charges that count an operator's lines, sessions or requests."""

from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from functools import cache, partial

from billing.rating.sources import Account, Rating, count_on
from billing.rules.charges import Rated
from billing.rules.counted import Count
from orders.requests import requests_of
from orders.rules.situation import Situation
from pricing.rules.accounts import HeadCount, ItemRule, Request, SessionCharge
from pricing.rules.kinds import Kind
from wholesale.periods import Period


def _monthly(rule: ItemRule, month: Period, kind: Kind) -> partial[Count]:
    key = f"{month.start:%Y-%m}"
    return partial(
        Count, rule=rule.name, item=rule.item, kind=kind, key=key, period=month, anchor=month.start
    )


def head_counts(account: Account) -> Iterator[Rating]:
    def rate(rule: HeadCount, month: Period) -> Iterator[Rated | None]:
        day = month.start
        if day >= account.operator.start and rule.applies(account.on(day)):
            lines = count_on(account.in_service(rule.lines, Period.through(day, day)), day)
            what = f"the lines in service on {day}"
            yield _monthly(rule, month, Kind.RENTAL)(factors=[lines], what=what).priced(
                account.on(day)
            )

    for rule in account.book.rules(HeadCount):
        yield account.monthly(rule.source, partial(rate, rule), in_advance=True)


def session_charges(account: Account) -> Iterator[Rating]:
    for rule in account.book.rules(SessionCharge):
        yield account.monthly(rule.source, partial(_sessions, account, rule))


def _sessions(account: Account, rule: SessionCharge, month: Period) -> Iterator[Rated | None]:
    if not rule.applies(first_day := account.on(month.start)):
        return
    counts = cache(
        lambda line: rule.lines.applies(Situation.of_line(account.network, line, month.start))
    )
    products, days = account.book.products_for(rule.lines), account.billed_days(month)
    sessions, without_kbps, minutes = 0, 0, Decimal(0)
    for _, line, _, length, kbps in account.census.sessions(products, days):
        if counts(line):
            sessions += 1
            without_kbps += kbps is None
            minutes += length * (kbps or 0) if rule.kbps else length
    if rule.per == "session":
        quantity, what = Fraction(sessions), f"the sessions of {month.start:%Y-%m}"
    else:
        unit = f"minutes x kbps / {rule.kbps}" if rule.kbps else "minutes"
        quantity = Fraction(minutes) / Fraction(rule.kbps or 1)
        what = f"the {unit} of {sessions:,} sessions in {month.start:%Y-%m}"
    count = _monthly(rule, month, Kind.USAGE)(factors=[quantity], what=what)
    if rule.per == "minute" and rule.kbps and without_kbps:
        yield count.held(f"{without_kbps:,} of the sessions in {month.start:%B %Y} give no kbps")
    else:
        yield count.priced(first_day)


def requests(account: Account) -> Iterator[Rating]:
    for rule in account.book.rules(Request):
        yield account.whole(rule.source, _requests(account, rule))


def _requests(account: Account, rule: Request) -> Iterator[Rated | None]:
    for request in requests_of(account.network, rule, account.operator.pk, account.cutoff):
        _, first = request.orders[0]
        services = ", ".join(order.service or order.reference for _, order in request.orders)
        if first.effective and first.effective >= account.operator.start:
            # With no service: the charge stays the same one, whichever of its orders comes first.
            yield Count(
                rule=rule.name,
                item=rule.item,
                kind=Kind.ANCILLARY,
                key=request.name,
                period=Period.through(first.effective, first.effective),
                factors=[1],
                what=f"{request.name}, on {services}",
                order=first.id,
            ).priced(account.on(first.effective))
