"""Each of these tables is a measure of an operator's lines, sessions or orders, times a price."""

from collections.abc import Callable, Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import cache, partial
from typing import Any, NamedTuple

from billing.mechanisms.account import Account, SourceCharges, count_on
from billing.mechanisms.counted.arithmetic import Count
from billing.mechanisms.counted.sheet import counted_sheet
from billing.mechanisms.counted.working import CountedWorking
from billing.mechanisms.mechanism import Mechanism
from billing.rules.charges import Rated
from orders.requests import requests_of
from pricing.rules.accounts import HeadCount, ItemRule, Request, SessionCharge
from pricing.rules.kinds import Kind
from wholesale.values.money import Exact
from wholesale.values.periods import Period


class _Measure(NamedTuple):
    quantity: Exact
    what: str
    period: Period  # It takes the price of the first day.
    lacking: str = ""  # Why it cannot be told yet.
    # For one that is not of a month.
    key: str = ""
    order: int | None = None


def _priced(account: Account, rule: ItemRule, kind: Kind, measure: _Measure) -> Rated | None:
    day = measure.period.start
    count = Count(
        rule=rule.name,
        item=rule.item,
        kind=kind,
        key=measure.key or f"{day:%Y-%m}",
        period=measure.period,
        anchor=None if measure.key else day,
        factors=[measure.quantity],
        what=measure.what,
        order=measure.order,
    )
    return count.held(measure.lacking) if measure.lacking else count.priced(account.on(day))


def _monthly(
    account: Account,
    schema: type[ItemRule],
    kind: Kind,
    measure: Callable[[Account, Any, Period], _Measure],
) -> Iterator[SourceCharges]:
    def rate(rule: ItemRule, month: Period) -> Iterator[Rated | None]:
        # A rental is never prorated, so one whose month began before the operator did is not ours.
        is_ours = kind is not Kind.RENTAL or month.start >= account.operator.start
        if is_ours and rule.applies(account.on(month.start)):
            yield _priced(account, rule, kind, measure(account, rule, month))

    for rule in account.book.rules(schema):
        yield account.monthly(rule.source, partial(rate, rule), in_advance=kind is Kind.RENTAL)


def head_counts(account: Account) -> Iterator[SourceCharges]:
    return _monthly(account, HeadCount, Kind.RENTAL, _lines)


def session_charges(account: Account) -> Iterator[SourceCharges]:
    return _monthly(account, SessionCharge, Kind.USAGE, _sessions)


def requests(account: Account) -> Iterator[SourceCharges]:
    for rule in account.book.rules(Request):
        priced = partial(_priced, account, rule, Kind.ANCILLARY)
        yield account.whole(rule.source, map(priced, _requests(account, rule)))


def _lines(account: Account, rule: HeadCount, month: Period) -> _Measure:
    day = month.start
    lines = count_on(account.in_service(rule.lines, _on(day)), day)
    return _Measure(lines, f"the lines in service on {day}", month)


def _sessions(account: Account, rule: SessionCharge, month: Period) -> _Measure:
    counts = cache(lambda line: rule.lines.applies(account.line_in(month.start, line)))
    products, days = account.book.products_for(rule.lines), account.billed_days(month)
    sessions, without_kbps, minutes = 0, 0, Decimal(0)
    for _, line, _, length, kbps in account.census.sessions(products, days):
        if counts(line):
            sessions += 1
            without_kbps += kbps is None
            minutes += length * (kbps or 0) if rule.kbps else length
    if rule.per == "session":
        return _Measure(sessions, f"the sessions of {month.start:%Y-%m}", month)
    unit = f"minutes x kbps / {rule.kbps}" if rule.kbps else "minutes"
    lacking = f"{without_kbps:,} of the sessions in {month.start:%B %Y} give no kbps"
    return _Measure(
        Fraction(minutes) / Fraction(rule.kbps or 1),
        f"the {unit} of {sessions:,} sessions in {month.start:%Y-%m}",
        month,
        lacking if rule.kbps and without_kbps else "",
    )


def _requests(account: Account, rule: Request) -> Iterator[_Measure]:
    for request in requests_of(account.network, rule, account.operator.pk, account.cutoff):
        _, first = request.orders[0]
        services = ", ".join(order.service or order.reference for _, order in request.orders)
        if (day := first.effective) and day >= account.operator.start and rule.is_in_force(day):
            # With no service: the charge stays the same one, whichever of its orders comes first.
            what = f"{request.name}, on {services}"
            yield _Measure(1, what, _on(day), key=request.name, order=first.id)


def _on(day: date) -> Period:
    return Period.through(day, day)


MECHANISM = Mechanism(
    schemas=[HeadCount, SessionCharge, Request],
    sources=[head_counts, session_charges, requests],
    sheets={CountedWorking: counted_sheet},
)
