"""Reading orders and lines as the rules want them."""

import json
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cache, lru_cache

from django.db.models import Count, Q, QuerySet, TextField
from django.db.models.functions import Cast

from orders.models import ClosedAccount, Order, Service, ServicePeriod
from orders.rules.records import Area, Facts, GoLive, Line, OrderRecord, OrderType, Spell, as_facts
from orders.rules.situation import Estate, Network
from pricing.queries import book_of
from wholesale.models import Provider
from wholesale.values.periods import LATEST, Period


@lru_cache(maxsize=10_000)
def facts_from(text: str | None) -> Facts:
    """Most lines share their facts, so reading the JSON as text lets them share the parsing."""
    return as_facts(json.loads(text)) if text else ()


@lru_cache(maxsize=10_000)
def facts_text(facts: Facts) -> str:
    return json.dumps(dict(facts)) if facts else "{}"


def as_text(column: str) -> Cast:
    return Cast(column, TextField())


def network_of(provider: Provider, cutoff: date = LATEST) -> Network:
    operators = provider.operators.prefetch_related("terms")
    return Network(
        book=book_of(provider),
        terms={operator.pk: operator.dated_terms() for operator in operators},
        estate=estate_of(provider, cutoff),
        areas=cache(
            lambda: {row[0]: Area(*row) for row in provider.areas.values_list(*Area._fields)}
        ),
    )


def estate_of(provider: Provider, cutoff: date = LATEST) -> Estate:
    """Lines that are alike and share their dates come as one spell, with their number."""

    @cache
    def spells(operator: int, products: frozenset[str]) -> Sequence[Spell]:
        ids = list(provider.products.filter(code__in=products).values_list("pk", flat=True))
        rows = (
            ServicePeriod.objects.filter(operator=operator, product__in=ids, start__lte=cutoff)
            .values_list("product__code", "quantity", as_text("facts"), "start", "end")
            .annotate(Count("pk"))
        )
        return [
            Spell(
                Line(operator, code, quantity, facts_from(facts)), seen(start, end, cutoff), lines
            )
            for code, quantity, facts, start, end, lines in rows
        ]

    return spells


def closed_accounts(provider: Provider | int) -> dict[int, date]:
    """By operator, the day from which it is closed."""
    closed = ClosedAccount.objects.filter(operator__provider=provider)
    return dict(closed.values_list("operator", "day"))


def ever_on(provider: Provider, products: Collection[str]) -> Q:
    """For orders: those whose service has been on one of the products, or been ordered on it."""
    ids = list(provider.products.filter(code__in=products).values_list("pk", flat=True))
    ordered = Order.objects.filter(product__in=ids).values("service")
    return Q(service__go_live_product__in=ids) | Q(service__in=ordered)


def seen(start: date, end: date | None, cutoff: date) -> Period:
    """A period as a bill sees it: the order that ends it after the cut-off does not exist yet."""
    return Period(start, end if end and end <= cutoff else LATEST)


def order_records(orders: QuerySet[Order]) -> Iterator[tuple[int | None, OrderRecord]]:
    """Each order, with the id of its service."""
    rows = orders.order_by().values_list(
        "service_id",
        "reference",
        "operator_id",
        "type",
        "number",
        "product__code",
        "item__code",
        as_text("facts"),
        "void",
        "pk",
        "effective",
        "granted_plan",
        "new_service",
        *("ordered", "completed", "completed_time", "appointment", "appointment_time", "quantity"),
    )
    for service_id, reference, operator, type_, service, product, item, facts, *rest in rows:
        void, pk, effective, plan, new_service, *dates_and_quantity = rest
        what = (reference, operator, OrderType(type_), service, product or item or "")
        values = (
            *what,
            *dates_and_quantity,
            facts_from(facts),
            void,
            pk,
            effective,
            plan,
            new_service,
        )
        yield service_id, OrderRecord._make(values)


@dataclass
class ServiceFile:
    """All that is on record for one service."""

    id: int
    reference: str
    go_live: GoLive | None
    orders: list[OrderRecord] = field(default_factory=list)


def service_files(services: QuerySet[Service]) -> list[ServiceFile]:
    """Give it a batch: everything is read at once."""
    rows = services.values_list(
        "pk",
        "reference",
        "go_live_since",
        "go_live_operator_id",
        "go_live_product__code",
        "go_live_quantity",
        as_text("go_live_facts"),
    )
    files = {
        pk: ServiceFile(
            pk,
            reference,
            GoLive(Line(operator, product, quantity, facts_from(facts)), since) if since else None,
        )
        for pk, reference, since, operator, product, quantity, facts in rows
    }
    for service, order in order_records(Order.objects.filter(service_id__among=list(files))):
        files[service or 0].orders.append(order)
    return list(files.values())


def stored_spells(services: Collection[int]) -> dict[int, dict[Spell, int]]:
    """Each service's periods, with their ids."""
    rows = ServicePeriod.objects.filter(service_id__among=services).values_list(
        "service_id",
        "pk",
        "operator_id",
        "product__code",
        "quantity",
        as_text("facts"),
        "start",
        "end",
    )
    spells: dict[int, dict[Spell, int]] = defaultdict(dict)
    for service, pk, operator, product, quantity, facts, start, end in rows:
        line = Line(operator, product, quantity, facts_from(facts))
        spells[service][Spell(line, Period.between(start, end))] = pk
    return spells
