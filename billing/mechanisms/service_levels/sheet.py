"""The worksheet of a delay: from two dates to the days that are paid."""

from billing.mechanisms.service_levels.working import DelayWorking
from billing.mechanisms.sheet import Worksheet, WorksheetRow, figure, money, price_row
from wholesale.values.periods import day_name


def delay_sheet(working: DelayWorking, currency: str) -> Worksheet:
    first, last = working.events
    span = f"After the day {first}, up to and including the day {last}"
    if working.holidays:
        span += f". Holidays: {', '.join(map(day_name, working.holidays))}"
    rows = [
        WorksheetRow(first.capitalize(), day_name(working.after)),
        WorksheetRow(last.capitalize(), day_name(working.through)),
        WorksheetRow(working.unit.capitalize(), figure(working.counted), span),
    ]
    less = {"Allowed": working.allowed, "Paused": working.paused}
    rows += (WorksheetRow(label, figure(days), "Not paid") for label, days in less.items() if days)
    if working.days != working.counted:
        sum_ = " - ".join(map(figure, filter(None, (working.counted, *less.values()))))
        most = f", and at most {working.most}" if working.most else ""
        rows.append(WorksheetRow("Days paid", figure(working.days), sum_ + most))
    rows += [
        price_row("Price a day", working, currency),
        WorksheetRow(
            "Compensation",
            money(working.amount, currency),
            f"{working.rate} x {working.days}, paid to the operator",
        ),
    ]
    return Worksheet(title=f"{working.rule}: {working.subject}", rows=rows)
