"""The samples behind a usage charge, as they are stored now."""

from collections.abc import Iterator
from decimal import Decimal

import numpy as np

from billing.ledger.scope import Scope
from billing.mechanisms.account import Account
from billing.mechanisms.percentile.mechanism import (
    circuits_of,
    metered,
    metered_by_circuit,
    tariff_on,
)
from billing.mechanisms.percentile.traffic import UNITS_PER_MBPS, Grid, Traffic
from billing.mechanisms.percentile.working import PercentileWorking
from billing.models import Charge
from billing.rules.charges import StoredWorking
from orders.known_numbers import known_number
from orders.models import Service
from orders.traffic.packing import BPS_PER_MBPS, GAP
from orders.traffic.queries import samples_of
from wholesale.db.bulk import chunked
from wholesale.tables.export import Cell
from wholesale.values.periods import month_of, parse_month
from wholesale.values.problems import Refused

INTERVAL_HEADER = ("time", "mbps", "rank", "dropped", "percentile")
# As `load traffic` reads them.
CIRCUIT_HEADER = ("circuit", "time", "class", "down_mbps", "up_mbps")


def sampled_working(charge: Charge) -> StoredWorking | None:
    """None unless the charge was worked out from samples."""
    return working.stored() if (working := _sampling_of(charge)) else None


def _sampling_of(charge: Charge) -> PercentileWorking | None:
    parts = charge.read_working().current
    return next((part for part in parts if isinstance(part, PercentileWorking)), None)


class Samples:
    def __init__(self, charge: Charge) -> None:
        """Raises Refused."""
        if (working := _sampling_of(charge)) is None:
            raise Refused("This charge was not worked out from samples.")
        operator = charge.invoice.operator
        self._account = Account(
            Scope(operator=operator, cutoff=charge.invoice.month, previous=None)
        )
        self.month = month_of(parse_month(working.month))
        if (tariff := tariff_on(self._account, working.tariff, self.month.start)) is None:
            raise Refused(f"{working.rule} is no longer in the price book.")
        self.tariff, self._circuit = tariff, charge.service_id
        self._grid = Grid(self.month, operator.provider.zone, self.tariff.minutes)
        # With their offsets, which tell the two passes of the autumn's repeated hour apart.
        self._times = [self._grid.time_of(at).isoformat() for at in range(len(self._grid.slots))]

    def intervals(self) -> Iterator[tuple[Cell, ...]]:
        """Every interval of the month, summed over the circuits. Rank 1 is the highest."""
        traffic = self._traffic()
        values, peak = traffic.values, traffic.peak()
        dropped = peak.dropped if peak else 0
        order = np.argsort(-values, kind="stable").tolist()
        # Of equal values, the worksheet names the earliest, so that one takes the rank that counts.
        earliest = order.index(int(np.argmax(values == values[order[dropped]])))
        order.insert(dropped, order.pop(earliest))
        ranks = (np.argsort(order) + 1).tolist()
        for time, value, rank in zip(self._times, values.tolist(), ranks, strict=True):
            if value == GAP:
                yield time, None, None, None, None
            else:
                flags = ("yes" if flag else "no" for flag in (rank <= dropped, rank == dropped + 1))
                yield time, Decimal(value) / UNITS_PER_MBPS, rank, *flags

    def _traffic(self) -> Traffic:
        if self._circuit is None:
            return metered(self._account, self.tariff, self.month).traffic
        own = metered_by_circuit(self._account, self.tariff, self.month, (self._circuit,) * 2)
        return next((one.traffic for one in own), Traffic(self.tariff, self._grid))

    def by_circuit(self) -> Iterator[tuple[Cell, ...]]:
        """Only on the days that were the operator's. A gap has no row, so it replaces nothing."""
        circuits = circuits_of(self._account, self.tariff, self.month)
        circuits = {pk: own for pk, own in circuits.items() if self._circuit in (None, pk)}
        references: dict[int, str] = {}
        number = known_number(self._account.operator.pk, "", on=self.month.last_day)
        for some in chunked(circuits):
            references.update(Service.objects.filter(pk__in=some).values_list("pk", number))
        for service, classes in samples_of(list(circuits), self.tariff.minutes, self._grid.slots):
            own = np.zeros(len(self._times), bool)
            for spell in circuits[service]:
                own[self._grid.part(spell.period)] = True
            for name in filter(classes.__contains__, self.tariff.weights):
                known = np.flatnonzero(own & (classes[name] != GAP).any(axis=0))
                rates = classes[name][:, known].tolist()
                for at, down, up in zip(known.tolist(), *rates, strict=True):
                    yield references[service], self._times[at], name, _mbps(down), _mbps(up)


def _mbps(bps: int) -> str | None:
    """Always six decimals: with three, the point could be read as a thousands separator."""
    return None if bps == GAP else f"{bps // BPS_PER_MBPS}.{bps % BPS_PER_MBPS:06d}"
