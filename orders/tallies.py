"""An operator's lines, orders and readings over a period, added up in the database."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

from django.db.models import Count, Exists, F, OuterRef, Q, QuerySet, Value
from django.db.models.functions import Coalesce, Greatest, Least

from orders.models import Order, Reading, Service, ServicePeriod
from orders.queries import as_text, facts_from, order_records, service_files
from orders.rules.history import History, line_ordered, replay
from orders.rules.records import Facts, Line, OrderRecord, OrderType, Spell, Step
from pricing.rules.book import Book
from wholesale.db.aggregates import Joined
from wholesale.db.bulk import chunked, stream_groups
from wholesale.models import Operator
from wholesale.models.base import overlapping
from wholesale.values.periods import Period

# The first and the last of some services' ids.
Ids = tuple[int, int]
# A service's spells, in order.
Shape = tuple[Spell, ...]


class Metered(NamedTuple):
    """A meter's readings on a service, while its line stood unchanged."""

    service: int
    line: Line
    quantity: Fraction
    readings: int


class Tallies:
    """Spells are cut to the days asked for. Lines keep only `facts`, so that more are alike."""

    def __init__(self, operator: Operator, book: Book, facts: Collection[str]) -> None:
        self._operator, self._book, self._kept = operator, book, facts
        self._codes = dict(operator.provider.products.values_list("pk", "code"))
        self._facts = lru_cache(10_000)(self._kept_facts)

    def shapes(self, products: Collection[str], days: Period) -> Counter[Shape]:
        """How many lines had each spell, in one pass over them however long the period.

        A line's spells come apart, unless two on one product touch: those may be one run of rental.
        """
        periods = self._periods(products, days)
        columns = ("product_id", "quantity", as_text("facts"))
        cut = (Greatest("start", Value(days.start)), Least(Coalesce("end", days.end), days.end))
        alike = periods.values_list(*columns, *cut).annotate(Count("pk"))
        shapes: Counter[Shape] = Counter()
        for *line, start, end, count in stream_groups(alike):
            shapes[(Spell(self._line(*line), Period(start, end)),)] += count

        same = {name: OuterRef(name) for name in ("service", "operator", "product")}
        goes_on = Exists(ServicePeriod.objects.filter(**same, start=OuterRef("end")))
        changed = periods.filter(goes_on, end__lt=days.end).values_list("service_id", flat=True)
        for services in chunked(set(changed)):
            for shape in self._by_service(
                periods.filter(service_id__among=services), days
            ).values():
                shapes.subtract((spell,) for spell in shape)
                shapes[shape] += 1
        return +shapes

    def by_service(self, products: Collection[str], days: Period, ids: Ids) -> dict[int, Shape]:
        return self._by_service(self._periods(products, days).filter(_among(ids)), days)

    def histories(self, services: Collection[int]) -> Iterator[tuple[int, History]]:
        for some in chunked(sorted(services)):
            for file in service_files(Service.objects.filter(pk__among=some)):
                yield file.id, replay(self._book, file.go_live, file.orders)

    def provides(self, days: Period) -> Counter[Step]:
        """Each with its day, product, quantity and facts, and no more."""
        orders = self._orders([OrderType.PROVIDE], days)
        alike = orders.values_list("effective", "product_id", "quantity", as_text("facts"))
        found: Counter[tuple[Any, ...]] = Counter()
        for *what, facts, count in stream_groups(alike.annotate(Count("pk"))):
            found[*what, self._facts(facts)] += count
        return Counter({self._provide(*what): count for what, count in found.items()})

    def steps(self, types: Collection[str], days: Period) -> Iterator[tuple[Step, list[Step]]]:
        """Each order of those types, with what came before it on its line."""
        orders = self._orders(types, days)
        services = orders.filter(service__isnull=False).values_list("service_id", flat=True)
        for _, history in self.histories(set(services)):
            for position, step in enumerate(history.steps):
                is_own = step.order and step.order.operator == self._operator.pk
                if is_own and step.order and step.order.type in types and days.includes(step.day):
                    yield step, history.steps[:position]
        for _, order in order_records(orders.filter(service=None)):
            yield from ((step, []) for step in replay(self._book, None, [order]).steps)

    def readings(
        self, meter: str, products: Collection[str], days: Period, ids: Ids
    ) -> Iterator[Metered]:
        """Those of the days on which the operator had the line."""
        rows = Reading.objects.filter(
            _among(ids),
            Q(service__periods__end=None) | Q(service__periods__end__gt=F("day")),
            meter=meter,
            day__range=(days.start, days.last_day),
            service__periods__start__lte=F("day"),
            service__periods__operator=self._operator,
            service__periods__product__in=self._ids(products),
        ).values_list(
            *("service_id", "service__periods__product_id", "service__periods__quantity"),
            as_text("service__periods__facts"),
        )
        # Not SUM, which SQLite would do in floats.
        for service, *line, text in rows.annotate(all=Joined("quantity")).iterator(2000):
            each = text.split()
            yield Metered(service, self._line(*line), Fraction(sum(map(Decimal, each))), len(each))

    def _ids(self, products: Collection[str]) -> list[int]:
        return [pk for pk, code in self._codes.items() if code in products]

    def _periods(self, products: Collection[str], days: Period) -> QuerySet[ServicePeriod]:
        return ServicePeriod.objects.filter(
            overlapping(days), operator=self._operator, product__in=self._ids(products)
        ).order_by()

    def _orders(self, types: Collection[str], days: Period) -> QuerySet[Order]:
        orders = self._operator.orders.filter(effective__range=(days.start, days.last_day))
        return orders.filter(type__in=types).order_by()

    def _by_service(self, periods: QuerySet[ServicePeriod], days: Period) -> dict[int, Shape]:
        rows = periods.order_by("start").values_list(
            "service_id", "start", "end", "product_id", "quantity", as_text("facts")
        )
        found: dict[int, Shape] = defaultdict(tuple)
        for service, start, end, *line in rows:
            cut = Period(max(start, days.start), min(end or days.end, days.end))
            found[service] += (Spell(self._line(*line), cut),)
        return dict(found)

    def _kept_facts(self, text: str | None) -> Facts:
        return tuple(fact for fact in facts_from(text) if fact[0] in self._kept)

    def _line(self, *columns: Any) -> Line:
        product, quantity, facts = columns
        return Line(self._operator.pk, self._codes[product], quantity, self._facts(facts))

    def _provide(self, day: date, product: int, quantity: Decimal | None, facts: Facts) -> Step:
        what = ("", self._operator.pk, OrderType.PROVIDE, "", self._codes[product])
        order = OrderRecord(*what, completed=day, quantity=quantity, facts=facts, effective=day)
        return Step(day, order, None, line_ordered(self._book, order, None))


def _among(ids: Ids) -> Q:
    return Q(service_id__gte=ids[0], service_id__lte=ids[1])
