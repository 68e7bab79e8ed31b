"""What rating gives back: charges that are owed, and charges that cannot be worked out yet."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from pricing.rules.kinds import Kind
from pricing.rules.prices import Item, Price
from wholesale.values.money import plain_price
from wholesale.values.periods import Period

# The source of a service's own rentals and one-offs. Any other is rated for a whole account.
LINE = "line"
# The key of a hold on all that a source would charge: for its anchor's month, or else ever.
ANY_KEY = "*"
_OFF = "/off/"

# As the ledger keeps it. `billing.rules.working` has the records that write and read it.
StoredWorking = dict[str, Any]


@dataclass(frozen=True, kw_only=True, eq=False)
class Owed:
    """Compared by identity: lines that are alike share one object, which is encoded once."""

    key: str
    kind: Kind
    item: str
    description: str
    period: Period
    amount: Decimal
    working: StoredWorking
    quantity: Decimal = Decimal(1)
    unit_price: Decimal | None = None
    # A recurring charge's interval starts here. Bills skip old intervals that nothing has touched.
    anchor: date | None = None
    order: int | None = None
    # Set where an account's charge concerns one line. A line's own charges leave it out.
    service: int | None = None


@dataclass(frozen=True, kw_only=True)
class Held:
    key: str
    item: str
    since: date
    reason: str
    anchor: date | None = None
    order: int | None = None
    service: int | None = None
    # Whether it waits only for samples, so that staff may have it billed as it is.
    acceptable: bool = False
    # What it will be, where an order's charge is held.
    kind: Kind | None = None
    # Where only some days of a rental are held, the day after the last.
    until: date | None = None
    # Where even its item is not known, those that it might be.
    items: frozenset[str] = frozenset()


Rated = Owed | Held


def discount_key(rental: str, promotion: str) -> str:
    """From the key of the rental that it is off."""
    return f"{rental}{_OFF}{promotion}"


def discounted_key(key: str) -> str:
    """The key of the rental that a line's discount is off. Empty for any other charge."""
    return key.rpartition(_OFF)[0]


def price_working(item: Item, price: Price) -> StoredWorking:
    """Which row of the price list was used."""
    assert price.amount is not None
    working = {
        "price": plain_price(price.amount),
        "item": item.code,
        "row": str(price.period.start),
    }
    extras = {
        "when": price.selector,
        "section": item.section,
        "sample": price.is_sample,
        "private": price.is_private,
    }
    return working | {name: value for name, value in extras.items() if value}
