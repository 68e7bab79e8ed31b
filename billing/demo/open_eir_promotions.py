"""Invented orders that put an operator on each side of a clawback line, and earn ULMP credits."""

from collections.abc import Iterator
from datetime import date, timedelta

from billing.demo.clerk import Row
from wholesale.values.periods import Period

# An autumn sales drive under 5.35: how many lines each operator wins, and how many days those that
# leave stay for. Sample loses too many. Example loses one early, and one on its 60th day.
DRIVES = [("example", 30, [41, 60]), ("sample", 12, [19, 33, 52])]
DRIVE_OPENS = date(2017, 10, 9)
# Lines that come back from ULMP under 5.36, which the bill for August pays for.
MIGRATIONS = [("example", 9), ("sample", 4)]
MIGRATIONS_OPEN = date(2018, 1, 16)


def orders(month: Period) -> list[Row]:
    return [row for day, row in _all_orders() if month.includes(day)]


def _all_orders() -> Iterator[tuple[date, Row]]:
    for block, (operator, lines, stays) in enumerate(DRIVES, 1):
        for n in range(lines):
            service, day = f"0209191{block}{n:02d}", DRIVE_OPENS + timedelta(weeks=n % 11)
            yield _order("DRIVE", operator, "provide", service, day, product="expand-ip")
            if n < len(stays):
                yield _order("LEFT", operator, "cease", service, day + timedelta(days=stays[n]))
    for block, (operator, lines) in enumerate(MIGRATIONS, 1):
        for n in range(lines):
            service, day = f"0209192{block}{n:02d}", MIGRATIONS_OPEN + timedelta(weeks=2 * n)
            yield _order(
                "ULMP", operator, "migrate", service, day, product="expand-ip", from_product="ulmp"
            )


def _order(
    prefix: str, operator: str, type_: str, service: str, day: date, **details: str
) -> tuple[date, Row]:
    return day, {
        "order": f"{prefix}-{service[-3:]}",
        "operator": operator,
        "type": type_,
        "service": service,
        "ordered": day - timedelta(days=7),
        "completed": day,
        **details,
    }
