"""What the invented operators' customers used in the year at open eir."""

from collections.abc import Iterator
from datetime import date

from billing.demo import traffic
from billing.demo.clerk import Clerk, Row
from billing.demo.market import Market
from billing.demo.traffic import Circuit
from orders.actions.measured import accept_samples
from wholesale.values.periods import DAY, Period, month_of

_MB, _NGA = "mb-", "bp-"
# Loading takes its time by the sample, so only one circuit has all three classes.
CIRCUITS = [
    Circuit("VL-1001", "example", 5, _MB, 620),
    Circuit("BPU-1001", "example", 15, _NGA, 850, {"ST": 0.86, "AF": 0.1, "EF": 0.04}),
    Circuit("BPU-1002", "example", 15, _NGA, 400),
    Circuit("BPU-2001", "sample", 15, _NGA, 1050),
    Circuit("BPU-3001", "placeholder", 15, _NGA, 1900),
]
# The first is handed over in its own region, which earns the discount.
_HANDOVERS = {
    "BPU-1001": {"region": "Urban A", "weil_region": "Urban A", "weil_node": "BBH"},
    "BPU-1002": {"region": "Provincial K", "weil_region": "Urban A", "weil_node": "BBH"},
}
# Minutes a day: within the allowance, beyond it, and beyond the cap.
KRONOS = {"0209180001": 25, "0209180002": 52, "0209180003": 95}
TERMS = [
    {"operator": "example", "term": "regional-handover", "value": "yes", "from": "2017-11-20"},
    {"operator": "example", "term": "becs-regions", "value": "1", "from": "2017-11-01"},
]

# Days with no samples: a thin month that staff accept, one that stays held, and a short outage.
_ACCEPTED = date(2018, 2, 1)
_SILENT = {
    ("VL-1001", _ACCEPTED): range(12, 17),
    ("BPU-3001", date(2018, 7, 1)): range(9, 21),
    ("VL-1001", date(2018, 7, 1)): range(17, 19),
}
# These samples come with the next month's, so that a bill is corrected.
_LATE = ("BPU-1002", date(2018, 4, 1))


def services() -> Iterator[Row]:
    for circuit in CIRCUITS:
        yield {
            "service": circuit.reference,
            "operator": circuit.operator,
            "product": "mb-vlan" if circuit.carries == _MB else "bpu",
            "since": "2016-11-01",
            **_HANDOVERS.get(circuit.reference, {}),
        }
    for service in KRONOS:
        yield {"service": service, "operator": "sample", "product": "kronos", "since": "2012-05-01"}


def measure(clerk: Clerk, market: Market, month: Period) -> None:
    """Load what arrives at the month's end."""
    before, lines = month_of(month.start - DAY), [traffic.HEADER]
    for circuit in CIRCUITS:
        if (circuit.reference, before.start) == _LATE:
            lines += _samples(clerk, market, circuit, before)
        if (circuit.reference, month.start) != _LATE:
            lines += _samples(clerk, market, circuit, month)
    clerk.load_text("traffic", f"traffic-{month.start:%Y-%m}", "".join(lines))
    sessions = [
        row
        for service, minutes in KRONOS.items()
        for row in traffic.sessions(service, month, minutes_a_day=minutes)
    ]
    clerk.load("sessions", f"sessions-{month.start:%Y-%m}", sessions)
    if before.start == _ACCEPTED:
        accept_samples(
            clerk.operator("example"),
            tariff="mb-usage",
            month=_ACCEPTED,
            reason="The collector's disk failed, and five days cannot be recovered",
            author=clerk.author,
        )


def _samples(clerk: Clerk, market: Market, circuit: Circuit, month: Period) -> Iterator[str]:
    carried = sum(
        line.operator == circuit.operator and line.product.startswith(circuit.carries)
        for line in market.lines
    )
    # Each customer uses 2% more every month.
    growth = 1.02 ** ((month.start.year - 2018) * 12 + month.start.month)
    return traffic.sample_lines(
        circuit,
        month,
        clerk.provider.zone,
        mbps=carried * circuit.kbps_a_line * growth / 1000,
        silent=_SILENT.get((circuit.reference, month.start), range(0)),
    )
