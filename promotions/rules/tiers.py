"""A price for a port that falls, tier by tier, as its traffic rises."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple


class Tier(NamedTuple):
    kbps: int | None  # its width; the last has none, and takes the rest
    per_mbps: Decimal


def read_tiers(stored: Sequence[Sequence[object]]) -> list[Tier]:
    """From `[[100, "30.00"], [null, "10.00"]]`. Raises ValueError."""
    try:
        tiers = [Tier(None if k is None else int(str(k)), Decimal(str(p))) for k, p in stored]
        if all(0 <= tier.per_mbps < 10**9 for tier in tiers):
            *bounded, last = tiers
            if last.kbps is None and all((tier.kbps or 0) > 0 for tier in bounded):
                return tiers
    except (ValueError, TypeError, ArithmeticError):
        pass
    raise ValueError("give each tier its kbps and a price, and the last one only a price")


def spread(kbps: Fraction, tiers: Sequence[Tier]) -> Iterator[tuple[Fraction, Decimal]]:
    """The kbps that fall in each tier, with its price."""
    for width, per_mbps in tiers:
        if inside := kbps if width is None else min(kbps, Fraction(width)):
            yield inside, per_mbps
        kbps -= inside


def price_per_port(kbps: Fraction, tiers: Sequence[Tier]) -> Fraction:
    parts = (inside * Fraction(price) / 1000 for inside, price in spread(kbps, tiers))
    return sum(parts, Fraction(0))
