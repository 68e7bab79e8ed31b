"""Overage, from the capacities that are stored."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import UTC, date, datetime, time
from decimal import Decimal
from functools import partial

from billing.mechanisms.account import Account, SourceCharges
from billing.mechanisms.mechanism import Mechanism
from billing.mechanisms.overage.arithmetic import OverageDay, peak_between, rate_overage
from billing.mechanisms.overage.sheet import overage_sheet
from billing.mechanisms.overage.working import OverageWorking
from billing.rules.charges import Rated
from orders.models import Capacity
from orders.rules.records import Spell
from orders.rules.situation import RuleSituation
from pricing.rules.accounts import Overage
from pricing.rules.conditions import as_text, resolve
from wholesale.db.bulk import chunked
from wholesale.values.periods import DAY, Period


def overages(account: Account) -> Iterator[SourceCharges]:
    for rule in account.book.rules(Overage):
        yield account.monthly(rule.source, partial(_rate, account, rule))


def _rate(account: Account, rule: Overage, month: Period) -> Iterator[Rated | None]:
    if not rule.applies(first_day := account.on(month.start)):
        return
    days = account.billed_days(month)

    def situation(spell: Spell) -> RuleSituation:
        return account.line_in(month.start, spell.line)

    def moment(day: date, clock: time = time()) -> datetime:
        return datetime.combine(day, clock, account.operator.provider.zone).astimezone(UTC)

    circuits = defaultdict(list)
    found = account.census.by_service(account.book.products_for(rule.circuits), days)
    for service, spells in found.items():
        for spell in account.chosen(rule.circuits, spells):
            circuits[as_text(resolve(rule.zone, situation(spell)))].append((service, spell.period))
    if not circuits:
        return
    bookings = defaultdict(list)
    for services in chunked(found):
        rows = Capacity.objects.filter(service__in=services, start__lt=moment(month.end))
        for service, start, mbps in rows.order_by("start").values_list(
            "service_id", "start", "mbps"
        ):
            bookings[service].append((start, mbps))

    included: dict[tuple[str, date], Decimal] = defaultdict(Decimal)
    for spell in account.in_service(rule.lines, days):
        line = situation(spell)
        mbps = (line.number(rule.included) or 0) * spell.lines * spell.line.quantity
        zone = as_text(resolve(rule.zone, line))
        for day in spell.period.each_day():
            included[zone, day] += mbps

    for zone, own in sorted(circuits.items()):
        table = []
        for day in days.each_day():
            live = [bookings[service] for service, period in own if period.includes(day)]
            peak = peak_between(live, moment(day, rule.counted_from), moment(day + DAY))
            table.append(OverageDay(day, peak, included[zone, day]))
        yield rate_overage(rule, first_day, month=month, zone=zone, days=table)


MECHANISM = Mechanism(schemas=[Overage], sources=[overages], sheets={OverageWorking: overage_sheet})
