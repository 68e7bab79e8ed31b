"""Which services carry samples, and of what kind."""

from collections.abc import Iterator
from datetime import date
from functools import cache
from typing import NamedTuple

from orders.measured_lines import measured_numbers
from orders.models import ServicePeriod
from orders.numbers import Register
from orders.traffic.spool import Samples
from pricing.queries import book_of
from pricing.rules.usage import DEFAULT_CLASS, Percentile
from wholesale.models import Provider
from wholesale.tables import BadCell
from wholesale.values.periods import LATEST, Period
from wholesale.values.problems import quoted

# A period's product, start and end.
_Stay = tuple[str, date, date | None]


class Series(NamedTuple):
    """One class of one circuit."""

    service: int
    reference: str
    traffic_class: str
    minutes: int
    in_service: tuple[Period, ...]
    # The reference to store with its samples, if any.
    number: str = ""


class Circuits:
    """Numbers each series as a file first mentions it."""

    def __init__(self, provider: Provider) -> None:
        self.series: list[Series] = []
        self._provider, self._book = provider, book_of(provider)
        self._spelling = cache(Register(provider).spelling)
        self._numbers: dict[tuple[str, str], int] = {}
        self._refused: dict[tuple[str, str], tuple[str, str]] = {}
        self._measured = cache(lambda one: measured_numbers(provider, [one]).get(one))
        self._periods = cache(self._read_periods)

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

    def by_line(self, samples: Samples) -> Iterator[tuple[Series, Samples]]:
        """Of one series. Its reference may have passed from one circuit to another meanwhile."""
        series = self.series[samples["series"][0]]
        number = self._measured(series.reference)
        if number is None or not number.passed_on:
            yield series, samples
            return
        lines = number.lines_at(samples["time"], self._provider.zone)
        for line in dict.fromkeys(lines.tolist()):
            in_service = _in_service(self._periods(line))
            yield series._replace(service=line, in_service=in_service), samples[lines == line]

    def _read_periods(self, service: int) -> list[_Stay]:
        periods = ServicePeriod.objects.filter(service=service).order_by("-start")
        return list(periods.values_list("product__code", "start", "end"))

    def _find(self, reference: str, traffic_class: str) -> Series:
        number = self._measured(reference)
        lines = reversed(number.lines) if number else ()
        rows = [(service, stay[0]) for service in lines for stay in self._periods(service)]
        if not (number and rows):
            raise BadCell(
                "circuit", f"unknown circuit {quoted(reference)}: it was never in service"
            )
        for service, product in rows:
            tariffs = self._book.rules(Percentile)
            if metered := [t for t in tariffs if product in self._book.products_for(t.circuits)]:
                classes = sorted({name for tariff in metered for name in tariff.weights})
                if traffic_class not in classes:
                    cause = (
                        f"{product} has no class {quoted(traffic_class)}, only {', '.join(classes)}"
                    )
                    raise BadCell("class", cause)
                minutes, in_service = metered[0].minutes, _in_service(self._periods(service))
                return Series(service, reference, traffic_class, minutes, in_service, number.stored)
        raise BadCell("circuit", f"{reference} is on {rows[0][1]}, whose traffic is not billed")


def _in_service(stays: list[_Stay]) -> tuple[Period, ...]:
    return tuple(Period(start, end or LATEST) for _, start, end in stays)
