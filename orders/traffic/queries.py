"""Reading samples back, a circuit at a time."""

from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from orders.models import TrafficDay
from orders.traffic.packing import GAP, Numbers, day_at, day_number, slots_a_day, unpack
from wholesale.db.bulk import chunked


def samples_of(
    services: Sequence[int], minutes: int, slots: range
) -> Iterator[tuple[int, dict[str, Numbers]]]:
    """For each circuit that has any: by class, its down and its up rates in those slots."""
    per_day = slots_a_day(minutes)
    first, last = slots.start // per_day, (slots.stop - 1) // per_day
    days = TrafficDay.objects.filter(minutes=minutes, day__range=(day_at(first), day_at(last)))
    skip = slots.start - first * per_day
    for some in chunked(sorted(services), 50):
        rows = days.filter(service__in=some).values_list(
            "service_id", "traffic_class", "load_id", "day", "samples"
        )
        ordered = sorted(rows, key=lambda row: row[:3])
        for service, own in groupby(ordered, key=lambda row: row[0]):
            classes = {}
            for name, same in groupby(own, key=lambda row: row[1]):
                *_, dates, packed = zip(*same, strict=True)
                rates = np.full((2, last - first + 1, per_day), GAP)
                at = [day_number(day) - first for day in dates]
                if len(set(at)) == len(at):
                    rates[:, at] = unpack(packed, minutes).swapaxes(0, 1)
                else:  # A day was loaded under two of the line's numbers, and the later stands.
                    for position, day in zip(at, unpack(packed, minutes), strict=True):
                        given = (day != GAP).any(axis=0)
                        rates[:, position, given] = day[:, given]
                classes[name] = rates.reshape(2, -1)[:, skip : skip + len(slots)]
            yield service, classes
