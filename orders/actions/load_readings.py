"""Loading readings. One with the same service, meter and time replaces the earlier."""

from collections import Counter, defaultdict

from orders.actions.timed_rows import Placed, Timed, TimedRows, read_used
from orders.cells import read_instants, read_service
from orders.models import Reading, ServicePeriod
from pricing.queries import book_of
from pricing.rules.measures import meters_of
from wholesale.facts.loading import Loading
from wholesale.tables import BadCell, Columns, Row, given
from wholesale.values.clocks import RepeatedHour, utc
from wholesale.values.codes import fold
from wholesale.values.money import round_to
from wholesale.values.periods import Period
from wholesale.values.problems import Problem, Refused, unknown
from wholesale.values.questions import question

COLUMNS = Columns(("service", "time", "meter", "quantity"), most_rows=5_000_000)
# With these, a sum of readings has fewer digits than a Decimal keeps, and so is exact.
PLACES = 8


def load_readings(loading: Loading) -> None:
    zone, repeated_hour = loading.provider.zone, RepeatedHour()
    if not (meters := meters_of(book_of(loading.provider))):
        raise Refused("No rule of the price book reads a meter, so readings would bill nothing.")
    spellings = {fold(meter): meter for meter in meters}

    def read(row: Row) -> Timed:
        service, text = read_service(row), row.text("meter", longest=60)
        if (meter := spellings.get(fold(text))) is None:
            raise BadCell("meter", unknown("meter", text, meters))
        quantity = given(read_used(row, "quantity"))
        time = repeated_hour.choose((service, meter), read_instants(row, "time", zone))
        return Timed(service, utc(time), (round_to(quantity, PLACES),), (meter,))

    doubts = _Doubts(loading, meters)
    TimedRows(
        loading=loading,
        model=Reading,
        time_column="time",
        keys=("meter",),
        values=("quantity",),
        review=doubts.review,
    ).store(loading.table(COLUMNS).parse(read))
    doubts.say()


class _Doubts:
    """Such readings are kept, as the order that explains them may be still to come."""

    def __init__(self, loading: Loading, meters: dict[str, frozenset[str]]) -> None:
        self._meters, self._today = meters, loading.provider.today()
        self._counts: Counter[str] = Counter()
        self._first: dict[str, Problem] = {}

    def review(self, batch: list[Placed]) -> None:
        periods = defaultdict(list)
        stored = ServicePeriod.objects.filter(service_id__among={one.service for one in batch})
        rows = stored.values_list("service", "product__code", "start", "end")
        for service, code, start, end in rows:
            periods[service].append((code, Period.between(start, end)))
        for one in batch:
            product = next((p for p, days in periods[one.service] if days.includes(one.day)), None)
            if doubt := self._doubt(one, product):
                self._counts[doubt] += 1
                if doubt not in self._first:
                    self._first[doubt] = one.row.place

    def _doubt(self, one: Placed, product: str | None) -> str:
        if product is None:
            return "the line is not in service on that day, so the reading bills nothing"
        if product not in self._meters[meter := one.read.keys[0]]:
            return f"no rule reads {meter} on {product}, so the reading bills nothing"
        return "its time is after today" if one.day > self._today else ""

    def say(self) -> None:
        for doubt, place in self._first.items():
            others = self._counts[doubt] - 1
            question(place.saying(doubt + f" (and {others:,} more like it)" * bool(others)))
