"""The worksheet of a month's overage, day by day."""

from collections.abc import Iterator
from decimal import Decimal

from billing.mechanisms.charts import Chart, Limit
from billing.mechanisms.overage.working import OverageWorking
from billing.mechanisms.sheet import (
    Worksheet,
    WorksheetRow,
    WorksheetTable,
    figure,
    money,
    price_row,
    title_of,
)
from billing.rules.charges import StoredWorking
from wholesale.values.periods import month_of, parse_month


def overage_sheet(working: OverageWorking | StoredWorking, currency: str) -> Worksheet:
    working = OverageWorking.read(working)
    month, least = month_of(parse_month(working.month)), Decimal(working.least)
    figures = [Decimal(mbps) for row in working.days for mbps in row[1:]]
    places = max(len(f"{mbps:f}".partition(".")[2]) for mbps in figures)  # so that points line up
    peaks, allowed, table = {}, {}, []
    for day, peak, included, over in working.days:
        allowance = max(Decimal(included), least)
        peaks[day], allowed[day] = float(peak), float(allowance)
        mbps = (peak, included, *([str(allowance)] if least else []), over)
        table.append(
            [f"{day:%a} {day.day} {day:%b}", *(f"{Decimal(one):,.{places}f}" for one in mbps)]
        )
    header = ["Day", "Peak, Mbps", "Included", *(["Allowed"] if least else []), "Over"]
    return Worksheet(
        title=title_of(working) + (f", {working.zone}" if working.zone else ""),
        rows=list(_rows(working, currency)),
        table=WorksheetTable(header, table),
        chart=Chart(
            caption=f"Each day's highest booked capacity from {working.counted_from}",
            unit="Mbps",
            month=month,
            values=[peaks.get(day) for day in month.each_day()],
            limit=Limit([allowed.get(day) for day in month.each_day()], "Allowed"),
            gap_label="Not billed",
        ),
    )


def _rows(working: OverageWorking, currency: str) -> Iterator[WorksheetRow]:
    if Decimal(working.least):
        least = f"{figure(working.least)} Mbps"
        yield WorksheetRow("Least allowed", least, "On a day when the lines include less than this")
    parts = working.parts
    days = "The days' overage" if len(parts) == 1 else "The overage of the days at the next price"
    for part in parts:
        yield WorksheetRow("Overage", f"{figure(part.mbps)} Mbps-days", f"{days}, added up")
        yield price_row("Price for each Mbps", part, currency)
    sums = " + ".join(f"{figure(p.mbps)} x {p.price}{p.share}" for p in parts)
    yield WorksheetRow("Amount", money(working.amount, currency), f"({sums}) / {working.of} days")
