"""Ports, circuits and months of samples, for stories about usage."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

from wholesale.values.periods import add_months, parse_month

DUBLIN = ZoneInfo("Europe/Dublin")


def ports(count, product, operator="alder"):
    """Phrases for `shorthand.services`. The lines are called alder-mb-8-0, alder-mb-8-1..."""
    return [
        f"{operator} {product} 2012-01-01 service={operator}-{product}-{n}" for n in range(count)
    ]


def clock_times(month, minutes):
    """Every interval of a month as a clock in Dublin shows it, so one hour may come twice."""
    first = parse_month(month)
    start, end = (
        datetime(day.year, day.month, 1, tzinfo=DUBLIN).astimezone(UTC)
        for day in (first, add_months(first, 1))
    )
    step = timedelta(minutes=minutes)
    moments = (start + n * step for n in range((end - start) // step))
    return [f"{moment.astimezone(DUBLIN):%Y-%m-%d %H:%M}" for moment in moments]


def traffic(month, minutes, **circuits):
    """A circuit's Mbps is one number for the month, or a list that starts with the month."""
    times, rows = clock_times(month, minutes), ["circuit,time,down_mbps"]
    for circuit, mbps in circuits.items():
        values = mbps if isinstance(mbps, list) else [mbps] * len(times)
        rows += [f"{circuit},{at},{value}" for at, value in zip(times, values, strict=False)]
    return "\n".join(rows)


def holds_besides_usage(office):
    """For stories that give their ports no samples, whose usage is therefore held."""
    return [hold for hold in office.holds() if not hold.source.startswith("usage:")]
