"""Loading the bandwidth booked on circuits. A row for the same moment replaces the earlier one."""

from datetime import date, datetime
from decimal import Decimal
from functools import cache
from typing import NamedTuple

from orders.actions.measured import mark_measured
from orders.cells import read_instants, read_service
from orders.measured_lines import measured_numbers
from orders.models import Capacity, Order, ServicePeriod
from pricing.queries import book_of
from pricing.rules.accounts import Overage
from wholesale.db.bulk import chunked, insert_rows
from wholesale.facts.loading import Loading
from wholesale.tables import BadCell, Columns, Row, given
from wholesale.values.clocks import RepeatedHour, utc
from wholesale.values.periods import EARLIEST
from wholesale.values.problems import quoted

COLUMNS = Columns(("circuit", "time", "mbps"))
_STORED = ("service_id", "start", "mbps", "number", "load_id")


class _Use(NamedTuple):
    """From a day, a service is a circuit under one rule."""

    since: date
    service: int
    rule: Overage


def load_capacity(loading: Loading) -> None:
    provider, book, repeated_hour = loading.provider, book_of(loading.provider), RepeatedHour()
    wanted: dict[tuple[int, datetime], Decimal] = {}
    loaded_as: dict[tuple[int, datetime], str] = {}
    number_of = cache(lambda reference: measured_numbers(provider, [reference]).get(reference))

    @cache
    def uses(service: int) -> list[_Use]:
        """Latest first. A circuit that is still on order may be given its bandwidth ahead."""
        own = {"service": service}
        periods = ServicePeriod.objects.filter(**own).order_by("-start")
        ordered = Order.objects.filter(**own, void=False).values_list("service_id", "product__code")
        rows = list(periods.values_list("start", "service_id", "product__code")) or [
            (EARLIEST, *order) for order in ordered
        ]
        return [
            _Use(since, service, rule)
            for since, service, product in rows
            for rule in book.rules(Overage)
            if product in book.products_for(rule.circuits)
        ]

    def read(row: Row) -> None:
        reference, mbps = read_service(row, "circuit"), given(row.decimal("mbps"))
        number = number_of(reference)
        if not (number and any(map(uses, number.lines))):
            raise BadCell(
                "circuit", f"{quoted(reference)} is not a circuit whose capacity is billed"
            )
        start = utc(repeated_hour.choose(reference, read_instants(row, "time", provider.zone)))
        day = start.astimezone(provider.zone).date()
        if not (found := uses(service := number.line_on(day))):
            raise BadCell(
                "circuit", f"on {day}, {reference} is a line whose capacity is not billed"
            )
        loaded_as[service, start] = number.stored
        found = [use for use in found if use.rule.is_in_force(day.replace(day=1))] or found
        rule = next((use for use in found if use.since <= day), found[-1]).rule
        if mbps < 0:
            raise BadCell("mbps", "it cannot be negative")
        if not rule.allows(mbps):
            steps = ", then ".join(f"of {step.step} up to {step.up_to}" for step in rule.steps)
            raise BadCell("mbps", f"{mbps} cannot be booked: it goes in steps {steps}")
        if wanted.setdefault((service, start), mbps) != mbps:
            raise BadCell("time", "an earlier row gives this circuit another value at that time")

    for _ in loading.table(COLUMNS).parse(read):
        pass
    replaced = []
    for services in chunked({service for service, _ in wanted}):
        stored = Capacity.objects.filter(service__in=services)
        for pk, service, start, mbps in stored.values_list("pk", "service_id", "start", "mbps"):
            if wanted.get((service, start)) == mbps:
                del wanted[service, start]
                loading.outcome.count("unchanged")
            elif (service, start) in wanted:
                replaced.append(pk)
    for some in chunked(replaced):
        Capacity.objects.filter(pk__in=some).delete()
    rows = ((*key, mbps, loaded_as[key], loading.record.pk) for key, mbps in wanted.items())
    insert_rows(Capacity, _STORED, rows)
    loading.outcome.count("new", len(wanted) - len(replaced))
    loading.outcome.count("replaced", len(replaced))

    changed: dict[int, date] = {}
    for service, start in sorted(wanted):
        changed.setdefault(service, start.astimezone(provider.zone).date())
    mark_measured(loading.marks, changed)
