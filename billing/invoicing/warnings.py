"""What a person should look at before a draft goes out."""

from datetime import date
from decimal import Decimal

from wholesale.values.periods import add_months, day_name

# A quarterly rental can be corrected three months back in the ordinary course.
BACK_BILLING_MONTHS = 6
SWING = Decimal("0.5")
SMALLEST_SWING = Decimal(100)
TERMINATIONS_SHARE = Decimal("0.25")
# One early leaver on a small bill is ordinary.
SMALLEST_TERMINATIONS = Decimal(1000)
SAMPLES = "Some of its prices are invented samples. Publish your own before it goes out."


def terminations_warning(*, owed: Decimal, charged: Decimal) -> str | None:
    """Against what is charged and not the net, as a mass departure brings refunds too."""
    if owed < max(SMALLEST_TERMINATIONS, charged * TERMINATIONS_SHARE):
        return None
    return (
        f"Terminations are a large part of it: {owed:,.2f} of {charged:,.2f} charged. If the lines"
        " moved in a merger, their orders should be of type novate."
    )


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


def review_warning(*, price: str, review: date) -> str:
    return (
        f"The price of {price} was set until {day_name(review)}, and bills later days."
        " Publish the next one, even at the same amount."
    )


def holds_warning(count: int) -> str:
    return f"{count:,} {'charge is' if count == 1 else 'charges are'} held, and not on this bill."
