"""Loading sessions. One with the same service and start replaces the earlier one."""

from orders.actions.timed_rows import Timed, TimedRows, read_used
from orders.cells import read_instants, read_service
from orders.models import Session
from wholesale.facts.loading import Loading
from wholesale.tables import Columns, Row, given
from wholesale.values.clocks import RepeatedHour, utc

COLUMNS = Columns(("service", "start", "minutes"), ("kbps",), most_rows=5_000_000)


def load_sessions(loading: Loading) -> None:
    zone, repeated_hour = loading.provider.zone, RepeatedHour()

    def read(row: Row) -> Timed:
        service, minutes, kbps = (
            read_service(row),
            read_used(row, "minutes"),
            read_used(row, "kbps"),
        )
        start = repeated_hour.choose(service, read_instants(row, "start", zone))
        return Timed(service, utc(start), (given(minutes), kbps))

    rows = TimedRows(
        loading=loading, model=Session, time_column="start", values=("minutes", "kbps")
    )
    rows.store(loading.table(COLUMNS).parse(read))
