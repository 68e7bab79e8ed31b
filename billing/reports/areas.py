"""Worksheets that go across an operator's areas: its rentals, and its instalments."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction

from django.db.models import Count, Expression, OuterRef, Subquery, Sum, TextField
from django.db.models.fields.json import KT
from django.db.models.functions import Coalesce

from billing.mechanisms.instalments.arithmetic import InstalmentPlan, Tranche
from billing.mechanisms.sheet import Worksheet, WorksheetRow, WorksheetTable, figure
from billing.models import Charge, Invoice
from billing.rules.charges import LINE, Held, Owed, Rated
from orders.census import Census
from orders.queries import network_of
from pricing.queries import book_of
from pricing.rules.accounts import AREA, AreaFloor, Instalments
from pricing.rules.kinds import Kind
from pricing.rules.mechanisms import Rental
from pricing.rules.prices import Unpriced
from wholesale.models import Operator, Provider
from wholesale.values.money import ZERO, display_money, plain_fraction
from wholesale.values.periods import day_name

_Schedule = list[tuple[Tranche, list[tuple[date, Rated | None]]]]


def has_areas(provider: Provider) -> bool:
    return getattr(book_of(provider).facts.get(AREA), "type", "") == "area"


@dataclass
class _AreaTotal:
    homes: int = 0
    rentals: Decimal = ZERO
    shortfall: Decimal = ZERO
    corrections: Decimal = ZERO

    @property
    def total(self) -> Decimal:
        return self.rentals + self.shortfall + self.corrections


def rentals_by_area(invoices: Sequence[Invoice]) -> Worksheet | None:
    """Of one operator's invoices for a month. None if no rental is in an area."""
    if not invoices:
        return None
    operator, month, currency = invoices[0].operator, invoices[0].month, invoices[0].currency
    book, areas = book_of(operator.provider), defaultdict[str, _AreaTotal](_AreaTotal)
    rentals = Charge.objects.filter(invoice__in=invoices, kind=Kind.RENTAL).order_by()
    alike = rentals.filter(source=LINE).values_list(
        _area_of_line(operator), "item", "quantity", "anchor", "corrects_invoice"
    )
    for area, item, quantity, anchor, corrects, lines, amount in alike.annotate(
        lines=Count("*"), net=Sum("amount")
    ):
        if area and corrects:
            areas[area].corrections += amount
        elif area:
            areas[area].rentals += amount
            areas[area].homes += int(quantity) * lines * (item in book.products and anchor == month)
    floors = rentals.filter(source__in=[rule.source for rule in book.rules(AreaFloor)])
    for key, corrects, amount in floors.values_list("key", "corrects_invoice", "amount"):
        own = areas[key.partition(" in area ")[2]]
        own.corrections += amount if corrects else ZERO
        own.shortfall += ZERO if corrects else amount
    if not areas:
        return None

    def money(*amounts: Decimal) -> list[str]:
        return [display_money(amount, currency) for amount in amounts]

    table = [
        [area, figure(one.homes), *money(one.rentals, one.shortfall, one.corrections, one.total)]
        for area, one in sorted(areas.items())
    ]
    placed = sum((one.total for one in areas.values()), ZERO)
    whole = rentals.aggregate(net=Sum("amount", default=ZERO))["net"]
    labels = ("In these areas", "In no one area", "All rentals")
    hows = ("The totals above", "Such as facilities, or a cohort's homes", "Before tax")
    header = ["Area", "Homes", "Rentals", "Shortfall", "Corrections", "Total"]
    return Worksheet(
        title=f"Rentals by area, {month:%B %Y}",
        table=WorksheetTable(header, table),
        rows=list(map(WorksheetRow, labels, money(placed, whole - placed, whole), hows)),
    )


def _area_of_line(operator: Operator) -> Expression:
    """A charge does not store it. A home that is counted at month-end goes by the day before."""
    periods = operator.periods.filter(service=OuterRef("service")).order_by("-start")
    rules = book_of(operator.provider).rules(Rental)
    is_by_month_end = any(rule.counted == "month-end" for rule in rules)
    on_its_day, the_day_before = (
        Subquery(periods.filter(**{test: OuterRef("start")}).values_list(KT(f"facts__{AREA}"))[:1])
        for test in ("start__lte", "start__lt")
    )
    return Coalesce(
        the_day_before if is_by_month_end else None, on_its_day, output_field=TextField()
    )


def instalment_schedules(operator: Operator, on: date) -> Iterator[Worksheet]:
    """Past and to come, from the orders that had taken effect by that day."""
    network = network_of(operator.provider, on).for_payer(operator.pk)
    book, areas = network.book, sorted(network.areas().values())
    # As far as is known: an area may be delivered later, and a rise be agreed for a later day.
    until = max([on, *(a.delivered for a in areas), *network.terms[operator.pk].change_days()])
    for rule in book.rules(Instalments):
        versions, plan = book.versions(rule), InstalmentPlan(rule, network, operator.pk, until)
        if rule is not versions[0] or not plan.may_be_taken:
            continue
        products = frozenset().union(*(book.products_for(one.lines) for one in versions))
        ordered = Census(operator, on).first_ordered(products, AREA)
        try:
            tranches = [t for area in areas for t in plan.tranches(area, ordered.get(area.code))]
        except Unpriced as error:
            yield Worksheet(title=rule.name, rows=[WorksheetRow("Held", "TBC", str(error))])
            continue
        if schedule := [(one, list(plan.instalments(one))) for one in tranches]:
            yield _schedule_sheet(rule, schedule, on, operator.provider.currency)


def _schedule_sheet(rule: Instalments, schedule: _Schedule, on: date, currency: str) -> Worksheet:
    def amount_of(charge: Rated | None) -> Decimal:
        return charge.amount if isinstance(charge, Owed) else ZERO

    def shown(*charges: Rated | None) -> str:
        is_held = any(isinstance(charge, Held) for charge in charges)
        return "TBC" if is_held else display_money(sum(map(amount_of, charges), ZERO), currency)

    years, table = max(len(own) for _, own in schedule), []
    for (area, day, percent, is_rise), own in schedule:
        homes = figure(plain_fraction(area.homes_passed * Fraction(percent) / 100))
        each = [shown(charge) for _, charge in own] + [""] * (years - len(own))
        name = f"{area.code}, added homes" if is_rise else area.code
        table.append([name, day_name(day), homes, *each, shown(*(charge for _, charge in own))])
    every = [instalment for _, own in schedule for instalment in own]
    later = (f"After {n} year{'s' * (n > 1)}" for n in range(1, years))
    return Worksheet(
        title=f"Schedule of instalments: {rule.name}",
        table=WorksheetTable(
            ["Area", "Payment date", "Homes", "On that date", *later, "Total"], table
        ),
        rows=[
            WorksheetRow(
                f"Due by {day_name(on)}",
                shown(*(charge for due, charge in every if due <= on)),
                "Each is on the first bill whose month starts on or after its day",
            ),
            WorksheetRow(
                "To come",
                shown(*(charge for due, charge in every if due > on)),
                "An area's first order can bring its payment date forward",
            ),
            WorksheetRow("All instalments", shown(*(charge for _, charge in every)), "Before tax"),
        ],
    )
