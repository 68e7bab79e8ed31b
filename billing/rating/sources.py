"""The shape of a source: a part of the rating that looks at a whole account."""

from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

from billing.rules.charges import Rated
from wholesale.periods import EARLIEST


class Rating(NamedTuple):
    """All that a source finds owed: its one-offs, and its charges anchored from `since`."""

    source: str
    rated: Iterable[Rated]
    since: date = EARLIEST
