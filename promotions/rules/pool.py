"""Handing out a limited number of places."""

from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import date
from typing import NamedTuple


class Claim(NamedTuple):
    """Claims sort in the order in which they are served."""

    effective: date
    reference: str
    order: int
    operator: int
    service: int
    # Whether the line had one of the promotion's products before this order.
    had_one: bool


class Ruling(NamedTuple):
    claim: Claim
    place: int | None
    reason: str


def hand_out(
    claims: Iterable[Claim], *, taken: Counter[int], places: int, per_operator: int | None
) -> Iterator[Ruling]:
    """`taken` counts, by operator, the places that lines already held at go-live.

    A place that has been used is never given back, so later events on a line do not matter here.
    """
    taken, total, served = taken.copy(), taken.total(), set()
    for claim in sorted(claims):
        if claim.had_one or claim.service in served:
            yield Ruling(claim, None, "the line has had such a service before")
        elif total >= places:
            yield Ruling(claim, None, f"all {places:,} places had been taken")
        elif per_operator is not None and taken[claim.operator] >= per_operator:
            yield Ruling(claim, None, f"the operator already had its {per_operator:,} places")
        else:
            total += 1
            taken[claim.operator] += 1
            yield Ruling(claim, total, f"it took place {total:,} of {places:,}")
        served.add(claim.service)
