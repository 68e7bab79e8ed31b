"""What this app tells `promotions`, which it may not import."""

from typing import NamedTuple

from django.dispatch import Signal

from wholesale.values.problems import Problem


class TextGiven(NamedTuple):
    """An order's own fact of the type `text`, which no list of choices has checked."""

    order: int
    operator: int
    fact: str
    text: str
    is_completed: bool
    place: Problem


# With `provider` and `texts`, once their orders are stored and settled.
texts_given = Signal()
