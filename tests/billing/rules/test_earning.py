from datetime import date
from decimal import Decimal

import pytest

from billing.rules.changed_days import changed_days
from billing.rules.charges import Owed
from billing.rules.earning import by_its_days
from pricing.rules.kinds import Kind
from wholesale.values.periods import Period


def days(text):
    """`07-01 09-30`, of 2025."""
    return Period.through(*(date.fromisoformat(f"2025-{day}") for day in text.split()[:2]))


def rental(text):
    """Its days, the price of a quarter, and its amount."""
    price, amount = map(Decimal, text.split()[2:])
    same = {"key": "line", "kind": Kind.RENTAL, "item": "line", "description": "", "working": {}}
    return Owed(period=days(text), unit_price=price, amount=amount, **same)


@pytest.mark.parametrize(
    ("amount", "when", "months"),
    [
        ("90.00", "07-01 09-30", ["30.33", "30.32", "29.35"]),  # 59.67 is left, and then 29.35
        ("-0.01", "07-31 08-01", ["0.00", "-0.01"]),  # half a cent is left, and rounds from zero
        ("7.42", "07-22 07-31", ["7.42"]),
    ],
)
def test_what_is_left_is_rounded_at_each_months_end(amount, when, months):
    found = by_its_days(Decimal(amount), days(when))
    assert found == {date(2025, 7 + n, 1): Decimal(part) for n, part in enumerate(months)}


QUARTER = "07-01 09-30 90 90.00"
CEASED = "08-10 09-30 90 -50.87"  # 90 x 40/92 = 39.13 was left


@pytest.mark.parametrize(
    ("billed", "owed", "changed"),
    [
        ([QUARTER], ["07-01 08-09 90 39.13"], "08-10 09-30"),
        ([QUARTER], ["07-01 08-15 90 45.00", "08-16 09-30 120 60.00"], "08-16 09-30"),
        ([QUARTER], ["07-01 07-15 60 9.78", "07-16 09-30 90 75.33"], "07-01 07-15"),
        ([QUARTER], [], "07-01 09-30"),
        # The cease is moved to the 20th, then taken back, and then the line never was.
        ([QUARTER, CEASED], ["07-01 08-19 90 48.91"], "08-10 08-19"),
        ([QUARTER, CEASED], [QUARTER], "08-10 09-30"),
        ([QUARTER, CEASED], [], "07-01 08-09"),
        # Only the rounding differs.
        ([QUARTER], ["07-01 07-31 90 30.33", "08-01 09-30 90 59.68"], "07-01 09-30"),
    ],
)
def test_a_corrections_days_are_those_whose_amount_changed(billed, owed, changed):
    assert changed_days([*map(rental, billed)], [*map(rental, owed)]) == days(changed)
