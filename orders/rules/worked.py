"""A book's [[value]] in a situation."""

from pricing.rules.conditions import Value
from pricing.rules.here import Here
from pricing.rules.values import DerivedValue


def work_out(value: object, here: Here) -> Value:
    if not isinstance(value, DerivedValue):
        raise TypeError(value)
    return value.work_out(here)
