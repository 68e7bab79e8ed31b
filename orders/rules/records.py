"""Orders and lines as the rules see them: plain values, with no database behind them."""

from collections.abc import Mapping
from datetime import date, time
from decimal import Decimal
from enum import StrEnum
from typing import NamedTuple

from wholesale.values.periods import Period

# Sorted pairs rather than a dict, so that lines which are alike hash alike and are rated once.
Facts = tuple[tuple[str, str], ...]


def as_facts(values: Mapping[str, str]) -> Facts:
    return tuple(sorted(values.items()))


class OrderType(StrEnum):
    PROVIDE = "provide"
    UPGRADE = "upgrade"
    DOWNGRADE = "downgrade"
    REGRADE = "regrade"
    TRANSFER = "transfer"
    MIGRATE = "migrate"
    NOVATE = "novate"
    RENUMBER = "renumber"
    CEASE = "cease"
    CANCEL = "cancel"
    RESCHEDULE = "reschedule"
    CHARGE = "charge"


TYPE_SHORTHANDS = {
    "pb": OrderType.PROVIDE,
    "ub": OrderType.UPGRADE,
    "db": OrderType.DOWNGRADE,
    "xb": OrderType.TRANSFER,
}

REGRADE_TYPES = frozenset({OrderType.UPGRADE, OrderType.DOWNGRADE, OrderType.REGRADE})
# These may cost something, but leave the line as it is.
SIDE_TYPES = frozenset({OrderType.CANCEL, OrderType.RESCHEDULE, OrderType.CHARGE})
# The same contract goes on under another name, so no rule of a book sees these.
FORMALITIES = frozenset({OrderType.NOVATE, OrderType.RENUMBER})
# Their operator is the one that gains the line.
GAINING_TYPES = frozenset({OrderType.TRANSFER, OrderType.NOVATE})


class OrderRecord(NamedTuple):
    reference: str
    operator: int
    type: OrderType
    service: str = ""
    product: str = ""  # the price item, on an order of type charge
    ordered: date | None = None
    completed: date | None = None
    completed_time: time | None = None
    appointment: date | None = None
    appointment_time: time | None = None
    quantity: Decimal | None = None
    facts: Facts = ()
    void: bool = False
    id: int = 0
    effective: date | None = None
    granted_plan: str = ""
    new_service: str = ""


class Line(NamedTuple):
    """How a service stands."""

    operator: int
    product: str
    quantity: int = 1
    facts: Facts = ()


class GoLive(NamedTuple):
    """A line that was in place before its orders were recorded here."""

    line: Line
    since: date


class Step(NamedTuple):
    """One event in a service's life. Going live is the step without an order."""

    day: date
    order: OrderRecord | None
    before: Line | None
    after: Line | None

    @property
    def is_formality(self) -> bool:
        return self.order is not None and self.order.type in FORMALITIES

    @property
    def changes_hands(self) -> bool:
        return bool(self.before and self.after and self.before.operator != self.after.operator)


class Spell(NamedTuple):
    """Days on which a line stood unchanged. `lines` counts the services that share the spell."""

    line: Line
    period: Period
    lines: int = 1


class Area(NamedTuple):
    code: str
    cohort: str
    homes_passed: int
    delivered: date
    cohort_start: date
