"""An operator's lines over some days, counted in the database so that a million stay cheap."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from datetime import date
from decimal import Decimal
from typing import Any

from django.db.models import Count, F, Min, Q, QuerySet
from django.db.models.fields.json import KT
from django.db.models.functions import Coalesce

from orders.models import ServicePeriod, Session
from orders.queries import as_text, facts_from, seen
from orders.rules.records import SIDE_TYPES, Line, Spell
from wholesale.db.bulk import stream_groups
from wholesale.models import Operator
from wholesale.models.base import overlapping
from wholesale.values.periods import Period


class Census:
    """As a bill with that cut-off sees them."""

    def __init__(self, operator: Operator, cutoff: date) -> None:
        self._operator, self._cutoff = operator, cutoff
        self._codes = dict(operator.provider.products.values_list("pk", "code"))

    def by_service(self, products: Collection[str], days: Period) -> dict[int, list[Spell]]:
        """For the few that are measured one by one. Spells are cut to `days`."""
        return self._spells(self._periods(products, days), days)

    def shapes(self, products: Collection[str], days: Period) -> Counter[tuple[Spell, ...]]:
        """How many services went through each sequence of spells."""
        periods = self._periods(products, days)
        unended = Q(end=None) | Q(end__gte=days.end) | Q(end__gt=self._cutoff)
        throughout = Q(start__lte=days.start) & unended
        shapes = Counter(map(tuple, self._spells(periods.exclude(throughout), days).values()))
        alike = periods.filter(throughout).values_list("product_id", "quantity", as_text("facts"))
        for *line, count in stream_groups(alike.annotate(Count("pk"))):
            shapes[(Spell(self._line(*line), days),)] += count
        return shapes

    def first_ordered(self, products: Collection[str], fact: str) -> dict[str, date]:
        """For each value of a fact, the day on which those products were first ordered with it."""
        orders = self._operator.orders.filter(
            effective__lte=self._cutoff, product__in=self._ids(products)
        )
        rows = orders.exclude(type__in=SIDE_TYPES).order_by().values_list(KT(f"facts__{fact}"))
        first = rows.annotate(day=Min(Coalesce("ordered", "completed")))
        return {str(value): day for value, day in first if value is not None}

    def stayed(self, products: Collection[str], days: Period, ids: tuple[int, int]) -> list[int]:
        """Those in a range of ids that began on these products, and never left the operator."""
        periods = self._periods(set(self._codes.values()), days).filter(
            service__gte=ids[0], service__lte=ids[1]
        )
        spells = self._spells(periods, days)
        return [
            service
            for service, own in sorted(spells.items())
            if own[0].line.product in products and sum(s.period.days for s in own) == days.days
        ]

    def sessions(
        self, products: Collection[str], days: Period
    ) -> Iterator[tuple[int, Line, date, Decimal, Decimal | None]]:
        """Each session's service, its line on the day of its start, that day, minutes and kbps."""
        rows = Session.objects.filter(
            Q(service__periods__end=None) | Q(service__periods__end__gt=F("day")),
            day__range=(days.start, days.last_day),
            service__periods__start__lte=F("day"),
            service__periods__operator=self._operator,
            service__periods__product__in=self._ids(products),
        ).values_list(
            *("service_id", "service__periods__product_id", "service__periods__quantity"),
            *(as_text("service__periods__facts"), "day", "minutes", "kbps"),
        )
        for service, *line, day, minutes, kbps in rows.iterator(5000):
            yield service, self._line(*line), day, minutes, kbps

    def _ids(self, products: Collection[str]) -> list[int]:
        return [pk for pk, code in self._codes.items() if code in products]

    def _periods(self, products: Collection[str], days: Period) -> QuerySet[ServicePeriod]:
        return ServicePeriod.objects.filter(
            overlapping(days) | Q(start__lt=days.end, end__gt=self._cutoff),
            operator=self._operator,
            product__in=self._ids(products),
            start__lte=self._cutoff,
        )

    def _spells(self, periods: QuerySet[ServicePeriod], days: Period) -> dict[int, list[Spell]]:
        rows = periods.order_by("start").values_list(
            "service_id", "product_id", "quantity", as_text("facts"), "start", "end"
        )
        spells = defaultdict(list)
        for service, *line, start, end in rows:
            if period := seen(start, end, self._cutoff).overlap(days):
                spells[service].append(Spell(self._line(*line), period))
        return spells

    def _line(self, *columns: Any) -> Line:
        product, quantity, facts = columns
        return Line(self._operator.pk, self._codes[product], quantity, facts_from(facts))
