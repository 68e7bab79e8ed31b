"""A day of samples as bytes.

A sample is a whole number of bits a second, which is Mbps to six decimals, and a gap is -1. A day
is every down sample and then every up sample, each plus one, as six little-endian bytes.
"""

from collections.abc import Iterable
from datetime import date, timedelta

import numpy as np
from numpy.typing import NDArray

Numbers = NDArray[np.int64]

GAP = -1
BPS_PER_MBPS = 10**6
MOST_MBPS = 10**7
DAY_SECONDS = 86_400

_WIDTH = 6
_EPOCH = date(1970, 1, 1)


def day_number(day: date) -> int:
    return (day - _EPOCH).days


def day_at(number: int) -> date:
    return _EPOCH + timedelta(days=number)


def slots_a_day(minutes: int) -> int:
    return 24 * 60 // minutes


def pack(days: Numbers) -> list[bytes]:
    """From an array of days, by direction, by slot."""
    wide = (days + 1).astype("<u8").reshape(len(days), -1, 1).view(np.uint8)
    return [day.tobytes() for day in np.ascontiguousarray(wide[:, :, :_WIDTH])]


def unpack(days: Iterable[bytes | memoryview], minutes: int) -> Numbers:
    # Reading eight bytes at every sixth and masking is several times faster than padding each.
    packed = b"".join([*days, bytes(8 - _WIDTH)])
    overlapping = np.ndarray((len(packed) // _WIDTH,), "<i8", packed, strides=(_WIDTH,))
    return ((overlapping & (2 ** (8 * _WIDTH) - 1)) - 1).reshape(-1, 2, slots_a_day(minutes))
