"""The worksheet of a line's minutes."""

from decimal import Decimal

from billing.mechanisms.allowances.working import MinutesWorking
from billing.mechanisms.sheet import Worksheet, WorksheetRow, figure, money, price_row, title_of
from billing.rules.charges import StoredWorking


def minutes_sheet(working: MinutesWorking | StoredWorking, currency: str) -> Worksheet:
    working = MinutesWorking.read(working)
    used, included = figure(working.minutes), figure(working.included)
    beyond = figure(str(Decimal(working.minutes) - Decimal(working.included)))
    product, amount = f"{beyond} x {working.price}", money(working.amount, currency)
    rows = [
        WorksheetRow("Sessions", figure(working.sessions), "Those that started in the month"),
        WorksheetRow("Minutes used", used),
        WorksheetRow("Minutes included", included),
        WorksheetRow("Minutes charged", beyond, f"{used} - {included}"),
        price_row("Price a minute", working, currency),
    ]
    if working.uncapped == working.amount:
        rows.append(WorksheetRow("Amount", amount, product))
    else:
        rows.append(WorksheetRow("Before the cap", money(working.uncapped, currency), product))
        rows.append(WorksheetRow("Amount", amount, "The most that a line pays in a month"))
    return Worksheet(title=title_of(working), rows=rows)
