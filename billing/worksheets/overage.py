"""The worksheet of a month's overage, day by day."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from billing.rules.charges import Working
from billing.worksheets.charts import Chart, Limit
from billing.worksheets.sheet import Row, Table, Worksheet, figure, money, price_row, title_of
from wholesale.periods import month_of, parse_month


def overage_sheet(working: Working, currency: str) -> Worksheet:
    month, least = month_of(parse_month(working["month"])), Decimal(working["least"])
    figures = [Decimal(mbps) for _, *row in working["days"] for mbps in row]
    places = max(len(f"{mbps:f}".partition(".")[2]) for mbps in figures)  # so that points line up
    peaks, allowed, table = {}, {}, []
    for text, peak, included, over in working["days"]:
        day, allowance = date.fromisoformat(text), max(Decimal(included), least)
        peaks[day], allowed[day] = float(peak), float(allowance)
        mbps = (peak, included, *([str(allowance)] if least else []), over)
        table.append(
            [f"{day:%a} {day.day} {day:%b}", *(f"{Decimal(one):,.{places}f}" for one in mbps)]
        )
    header = ["Day", "Peak, Mbps", "Included", *(["Allowed"] if least else []), "Over"]
    return Worksheet(
        title=title_of(working) + (f", {working['zone']}" if working["zone"] else ""),
        rows=list(_rows(working, currency)),
        table=Table(header, table),
        chart=Chart(
            caption=f"Each day's highest booked capacity from {working['from']}",
            unit="Mbps",
            month=month,
            values=[peaks.get(day) for day in month.each_day()],
            limit=Limit([allowed.get(day) for day in month.each_day()], "Allowed"),
            gap_label="Not billed",
        ),
    )


def _rows(working: Working, currency: str) -> Iterator[Row]:
    if Decimal(working["least"]):
        least = f"{figure(working['least'])} Mbps"
        yield Row("Least allowed", least, "On a day when the lines include less than this")
    parts = working["prices"]
    days = "The days' overage" if len(parts) == 1 else "The overage of the days at the next price"
    for part in parts:
        yield Row("Overage", f"{figure(part['mbps'])} Mbps-days", f"{days}, added up")
        yield price_row("Price for each Mbps", part, currency)
    sums = " + ".join(f"{figure(p['mbps'])} x {p['price']}{p.get('share', '')}" for p in parts)
    yield Row("Amount", money(working["amount"], currency), f"({sums}) / {working['of']} days")
