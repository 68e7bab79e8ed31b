"""What Example Fibre's wireless lines and its transit circuit carried."""

import random
from collections.abc import Iterator
from datetime import timedelta

from billing.demo import traffic
from billing.demo.clerk import Clerk, Row
from wholesale.values.periods import Period, month_of

# Gigabytes a week: within the allowance, beyond it, and beyond the ceiling.
WIRELESS = {"AIR-101": 14, "AIR-102": 65, "AIR-103": 220}
TRANSIT = traffic.Circuit("TRANSIT-101", "anytown", 5, carries="", kbps_a_line=0)
_EVENING_MBPS = 1350  # against a commit of 1,000


def services() -> Iterator[Row]:
    for service in WIRELESS:
        yield {"service": service, "operator": "anytown", "product": "wireless"}


def measure(clerk: Clerk, days: Period) -> None:
    """Load what was measured in a month, or in its first days."""
    month, provider = month_of(days.start), clerk.provider
    label = f"{month.start:%Y-%m}"
    clerk.load("readings", f"readings-{label}", list(_readings(days)))
    if provider.services.filter(reference=TRANSIT.reference).exists():
        to_come = range(days.last_day.day + 1, 32)
        rows = traffic.sample_lines(
            TRANSIT, month, provider.zone, mbps=_EVENING_MBPS, silent=to_come
        )
        clerk.load_text("traffic", f"traffic-{label}", "".join([traffic.HEADER, *rows]))


def _readings(days: Period) -> Iterator[Row]:
    for service, weekly in WIRELESS.items():
        dice = random.Random(f"{service} {days.start}")
        for elapsed in range(6, days.days, 7):
            yield {
                "service": service,
                "time": f"{days.start + timedelta(days=elapsed)} 23:00",
                "meter": "gb",
                "quantity": round(weekly * dice.uniform(0.8, 1.2)),
            }
