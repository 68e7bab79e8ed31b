"""A termination comes with a line's own charges, from its history."""

from billing.mechanisms.mechanism import Mechanism
from pricing.rules.mechanisms import MinimumPeriod

MECHANISM = Mechanism(schemas=[MinimumPeriod])
