"""The variables that every book's rules can use, and what each holds."""

from datetime import date, time
from decimal import Decimal

ORDER_TYPES = (
    "provide",
    "upgrade",
    "downgrade",
    "regrade",
    "transfer",
    "migrate",
    "cease",
    "cancel",
    "reschedule",
    "charge",
    "go-live",
)

# Of a line. `old.` before any of them, or before a fact, asks about the line before the order.
OF_LINE: dict[str, type] = {
    "product": str,
    "set": str,
    "quantity": Decimal,
    "rental": Decimal,
    "priced": bool,
    "first_priced": date,
}

OF_ORDER: dict[str, type] = {
    "type": str,
    "open": bool,
    "item": str,
    "charged_before": str,
    "ordered": date,
    "completed": date,
    "appointment": date,
    "effective": date,
}

# After any date: `appointment.weekday`.
OF_DATE: dict[str, type] = {
    "time": time,
    "weekday": str,
    "month": Decimal,
    "day": Decimal,
    "workday": bool,
    "days_from_easter": Decimal,
}

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
