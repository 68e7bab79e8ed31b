"""What a person should look at before a draft goes out."""

from datetime import date
from decimal import Decimal

from wholesale.values.periods import add_months

# A quarterly rental can be corrected three months back in the ordinary course.
BACK_BILLING_MONTHS = 6
SWING = Decimal("0.5")
SMALLEST_SWING = Decimal(100)
SAMPLES = "Some of its prices are invented samples. Publish your own before it goes out."


def back_billing_starts(month: date) -> date:
    return add_months(month, -BACK_BILLING_MONTHS)


def back_billing_warning(*, earliest: date, month: date, example: str) -> str:
    months = (month.year - earliest.year) * 12 + month.month - earliest.month
    return (
        f"Long back-billing: it reaches back {months} months, to {earliest} ({example})."
        " Check the dates."
    )


def swing_warning(*, net: Decimal, last_net: Decimal) -> str | None:
    change = net - last_net
    if abs(change) < SMALLEST_SWING or abs(change) <= abs(last_net) * SWING:
        return None
    return f"Large swing: the net is {net:,.2f}, against {last_net:,.2f} on the bill before."


def holds_warning(count: int) -> str:
    return f"{count:,} {'charge is' if count == 1 else 'charges are'} held, and not on this bill."
