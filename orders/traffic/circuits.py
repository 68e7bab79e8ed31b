"""Which services carry samples, and of what kind."""

from datetime import date
from functools import cache
from typing import NamedTuple

from orders.models import ServicePeriod
from orders.numbers import Register
from pricing.queries import book_of
from pricing.rules.usage import DEFAULT_CLASS, Percentile
from wholesale.models import Provider
from wholesale.tables import BadCell
from wholesale.values.periods import LATEST, Period
from wholesale.values.problems import quoted


class Series(NamedTuple):
    """One class of one circuit."""

    service: int
    reference: str
    traffic_class: str
    minutes: int
    in_service: tuple[Period, ...]


class Circuits:
    """Numbers each series as a file first mentions it."""

    def __init__(self, provider: Provider) -> None:
        self.series: list[Series] = []
        self._provider, self._book = provider, book_of(provider)
        self._spelling = cache(Register(provider).spelling)
        self._numbers: dict[tuple[str, str], int] = {}
        self._refused: dict[tuple[str, str], tuple[str, str]] = {}
        self._periods: dict[str, list[tuple[int, str, date, date | None]]] = {}

    def number(self, reference: str, traffic_class: str = "") -> int:
        """Raises BadCell."""
        key = self._spelling(reference), traffic_class.upper() or DEFAULT_CLASS
        if key in self._refused:
            raise BadCell(*self._refused[key])
        if key not in self._numbers:
            try:
                self.series.append(self._find(*key))
            except BadCell as bad:
                self._refused[key] = bad.column, bad.cause
                raise
            self._numbers[key] = len(self.series) - 1
        return self._numbers[key]

    def _find(self, reference: str, traffic_class: str) -> Series:
        if reference not in self._periods:
            periods = ServicePeriod.objects.filter(
                service__provider=self._provider, service__reference=reference
            ).values_list("service_id", "product__code", "start", "end")
            self._periods[reference] = list(periods.order_by("-start"))
        rows = self._periods[reference]
        if not rows:
            raise BadCell(
                "circuit", f"unknown circuit {quoted(reference)}: it was never in service"
            )
        in_service = tuple(Period(start, end or LATEST) for _, _, start, end in rows)
        for service, product, _, _ in rows:
            tariffs = self._book.rules(Percentile)
            if metered := [t for t in tariffs if product in self._book.products_for(t.circuits)]:
                classes = sorted({name for tariff in metered for name in tariff.weights})
                if traffic_class not in classes:
                    cause = (
                        f"{product} has no class {quoted(traffic_class)}, only {', '.join(classes)}"
                    )
                    raise BadCell("class", cause)
                return Series(service, reference, traffic_class, metered[0].minutes, in_service)
        raise BadCell("circuit", f"{reference} is on {rows[0][1]}, whose traffic is not billed")
