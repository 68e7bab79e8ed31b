"""The worksheet of a month's percentile, priced by the port or at a flat rate."""

from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal

from billing.mechanisms.charts import Chart, Level
from billing.mechanisms.percentile.working import ByPortWorking, ByRateWorking, PercentileWorking
from billing.mechanisms.sheet import (
    Worksheet,
    WorksheetRow,
    figure,
    in_section,
    money,
    price_row,
    title_of,
)
from billing.rules.charges import StoredWorking
from billing.rules.working import read_working
from wholesale.values.money import plain_number
from wholesale.values.periods import day_name, month_of, parse_month


def percentile_sheet(working: PercentileWorking | StoredWorking, currency: str) -> Worksheet:
    kind = read_working(working)
    assert isinstance(kind, ByPortWorking | ByRateWorking)
    working = kind
    pricing = (
        _by_port(kind, currency) if isinstance(kind, ByPortWorking) else _by_rate(kind, currency)
    )
    return Worksheet(
        title=title_of(working),
        rows=[*_sampling(working), *pricing],
        chart=Chart(
            caption="The highest interval of each hour, by day of the month",
            unit="Mbps",
            month=month_of(parse_month(working.month)),
            values=[None if kbps is None else kbps / 1000 for kbps in working.hourly_kbps],
            level=Level(float(working.mbps), f"{_name(working)}: {_mbps(working)}"),
        ),
    )


def _name(working: PercentileWorking) -> str:
    number = working.percentile
    endings = {"1": "st", "2": "nd", "3": "rd"} if number[-2:-1] != "1" else {}
    return f"{number}{endings.get(number[-1], 'th')} percentile"


def _mbps(working: PercentileWorking) -> str:
    return f"{figure(working.mbps)} Mbps"


def _sampling(working: PercentileWorking) -> Iterator[WorksheetRow]:
    expected, present, dropped = working.expected, working.present, working.dropped
    yield WorksheetRow("Circuits with samples", figure(working.circuits), _summing(working.weights))
    hours = len(working.hourly_kbps)
    intervals = f"One every {working.minutes} minutes for {hours} hours"
    yield WorksheetRow("Samples expected", figure(expected), intervals + _clocks_change(hours))
    missing = f"{expected - present:,} missing, which are left out and not counted as zero"
    accepted = ". The month was accepted as it is" if working.accepted else ""
    yield WorksheetRow(
        "Samples present",
        figure(present),
        missing + accepted if present < expected else "None is missing",
    )
    share = plain_number(100 - Decimal(working.percentile))
    yield WorksheetRow(
        "Samples dropped", figure(dropped), f"The highest {share}% of {present:,}, rounded down"
    )
    yield WorksheetRow(
        _name(working), _mbps(working), f"The highest that is left: rank {dropped + 1:,}"
    )
    at = datetime.fromisoformat(working.at)
    yield WorksheetRow(
        "Its time",
        f"{day_name(at)}, {at:%H:%M}",
        f"The start of the earliest interval with that value, in {at.tzname()}",
    )


def _clocks_change(hours: int) -> str:
    return ", as the clocks change" if hours % 24 else ""


def _summing(weights: dict[str, str]) -> str:
    if list(weights.values()) == ["1"]:
        return "Added up for each interval, each at the higher of down and up"
    terms = (name if weight == "1" else f"{weight} x {name}" for name, weight in weights.items())
    return (
        f"Added up for each interval as {' + '.join(terms)},"
        " each class at the higher of down and up"
    )


def _by_port(working: ByPortWorking, currency: str) -> Iterator[WorksheetRow]:
    counts = {day_name(day): n for day, n in working.counts.items()}
    ports, kbps = figure(working.ports), figure(working.kbps)
    if len(counts) == 1:
        yield WorksheetRow("Ports", ports, f"In service on {next(iter(counts))}")
    else:
        each = " and ".join(f"{count:,} on {day}" for day, count in counts.items())
        yield WorksheetRow("Ports", ports, f"The mean of {each}")
    yield WorksheetRow(
        "Traffic a port", f"{kbps} kbps", f"{figure(working.mbps)} x 1,000 / {ports}"
    )
    rounding = f"Rounded up to a multiple of {working.steps_of}"
    yield WorksheetRow("Step", f"{figure(working.step)} kbps", rounding)
    price = working.price
    yield WorksheetRow(
        "Price a port", money(price, currency), working.formula + in_section(working)
    )
    yield WorksheetRow("Amount", money(working.amount, currency), f"{price} x {ports}")


def _by_rate(working: ByRateWorking, currency: str) -> Iterator[WorksheetRow]:
    if working.commit:
        commit, beyond = figure(working.commit), f"{figure(working.quantity)} {working.unit}"
        yield WorksheetRow("Commit", f"{commit} Mbps", "As it stood on the month's first day")
        yield WorksheetRow("Beyond the commit", beyond, f"{_mbps(working)} - {commit} Mbps")
    yield price_row(f"Price for each {working.unit}", working, currency)
    product = f"{figure(working.quantity)} {working.unit} x {working.price}"
    yield WorksheetRow("Amount", money(working.amount, currency), product)
