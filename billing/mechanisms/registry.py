"""Every mechanism, and what they offer between them."""

from collections.abc import Callable
from typing import Any

from billing.mechanisms.mechanism import Mechanism, Source
from billing.mechanisms.packages import modules_named
from billing.mechanisms.sheet import Worksheet

MECHANISMS: list[Mechanism] = []
SOURCES: list[Source] = []
# By a working's `how`.
SHEETS: dict[str, Callable[[Any, str], Worksheet]] = {}


def find_mechanisms() -> None:
    MECHANISMS[:] = (module.MECHANISM for module in modules_named("mechanism"))
    SOURCES[:] = (source for mechanism in MECHANISMS for source in mechanism.sources)
    SHEETS.clear()
    SHEETS.update((kind.how, sheet) for one in MECHANISMS for kind, sheet in one.sheets.items())


find_mechanisms()
