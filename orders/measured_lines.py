"""Which line a sample, a session or a capacity under some reference belongs to.

Meters are renamed sooner or later than the line is. So an old number goes on meaning its line until
another is in service under it, and a new number means its line from the start.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Collection
from datetime import date
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
from django.db.models import Min

from orders.models import ServiceNumber
from orders.numbers import Register
from orders.traffic.packing import Numbers
from wholesale.models import Provider
from wholesale.values.clocks import midnight


class MeasuredNumber(NamedTuple):
    # The services that have had it, and the day on which each but the first took it.
    lines: list[int]
    passed_on: list[date]
    # What a measurement records of it: nothing, unless renumbering could move that.
    stored: str = ""
    # False while no line has been in service under it.
    in_use: bool = True

    def line_on(self, day: date) -> int:
        return self.lines[bisect_right(self.passed_on, day)]

    def lines_at(self, times: Numbers, zone: ZoneInfo) -> Numbers:
        """For Unix times."""
        passed_at = [midnight(day, zone) for day in self.passed_on]
        return np.array(self.lines)[np.searchsorted(passed_at, times, side="right")]


def measured_numbers(provider: Provider, references: Collection[str]) -> dict[str, MeasuredNumber]:
    """For each of these that is on record, in whatever spelling."""
    spellings = Register(provider).on_record(references)
    plain = provider.services.filter(reference__among=spellings.values(), numbering=0)
    found = {one: MeasuredNumber([pk], []) for one, pk in plain.values_list("reference", "pk")}

    holders = defaultdict(list)
    numbers = ServiceNumber.objects.standing(provider).filter(reference__among=spellings.values())
    rows = numbers.values_list("pk", "reference", "service_id", "start")
    for pk, reference, service, start, began in rows.annotate(Min("service__periods__start")):
        holders[reference].append((began and max(began, start or began), pk, service))
    for reference, had in holders.items():
        live = sorted(one for one in had if one[0])
        lines = [service for *_, service in live] or [had[-1][-1]]
        days = [day for day, *_ in live[1:]]
        found[reference] = MeasuredNumber(lines, days, reference, in_use=bool(live))
    return {one: found[spelling] for one, spelling in spellings.items() if spelling in found}
