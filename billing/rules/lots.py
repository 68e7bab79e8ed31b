"""Many charges as a few lots, in each of which quantity x price is the amount."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal
from enum import StrEnum
from fractions import Fraction
from itertools import count
from typing import NamedTuple

from wholesale.values.money import ZERO, round_money, round_to
from wholesale.values.periods import Period

# Beyond these, the least common prices are summed in one lot. A correction has no list price, so
# nearly every one may differ.
MOST_PRICES = 12
MOST_CORRECTED_AMOUNTS = 3
_HALF_A_CENT = Decimal("0.00501")  # and a little, as a stored price is itself rounded


class Basis(StrEnum):
    """Stored by these names."""

    WHOLE = "whole"
    PART = "part"  # rentals for some of an interval's days
    VARIOUS = "various"  # too many prices to list
    ROUNDING = "rounding"  # what rounding each charge has added to the lot before


class Lot(NamedTuple):
    """The price is never negative: what is given back has a negative quantity."""

    basis: Basis
    charges: int
    quantity: Decimal
    price: Decimal
    net: Decimal
    days: Period

    def stored(self) -> list[str]:
        return [str(value) for value in (*self[:-1], *self.days)]

    @classmethod
    def read(cls, stored: list[str]) -> "Lot":
        basis, charges, quantity, price, net, start, end = stored
        days = Period(date.fromisoformat(start), date.fromisoformat(end))
        return cls(
            Basis(basis), int(charges), Decimal(quantity), Decimal(price), Decimal(net), days
        )

    @classmethod
    def lump(cls, charges: int, net: Decimal, days: Period, basis: Basis = Basis.VARIOUS) -> "Lot":
        return cls(basis, charges, Decimal(-1 if net < 0 else 1), abs(net), net, days)


def lot_of(
    charges: int,
    *,
    quantity: Decimal,
    price: Decimal | None,
    amount: Decimal,
    days: Period,
    is_rental: bool,
) -> Lot:
    """For charges that are exactly alike. Give no price for corrections: they are differences."""
    net, signed = amount * charges, Decimal(-charges if amount < 0 else charges)
    if price and quantity:
        whole = abs(quantity * price)
        if abs(whole - abs(amount)) > _HALF_A_CENT:
            if is_rental and abs(amount) < whole:
                return Lot(Basis.PART, charges, ZERO, abs(price), net, days)
        elif abs(quantity) != 1:
            return Lot(Basis.WHOLE, charges, abs(quantity) * signed, abs(price), net, days)
    # One of something costs what was charged for it: 145.83 a month, and not 1750.00/12.
    return Lot(Basis.WHOLE, charges, signed, abs(amount), net, days)


def merge_lots(lots: Iterable[Lot], *, corrections: bool) -> list[Lot]:
    """One for each price, whole intervals first. Their nets add up as before."""
    alike: dict[tuple[Basis, Decimal, bool], list[Lot]] = defaultdict(list)
    various = []
    for lot in lots:
        if lot.basis is Basis.VARIOUS:
            various.append(lot)
        else:
            alike[lot.basis, lot.price, lot.net < 0].append(lot)
    merged = [_sum(same) for same in alike.values()]
    most = MOST_CORRECTED_AMOUNTS if corrections else MOST_PRICES
    kept = []
    for basis in Basis.WHOLE, Basis.PART:
        own = [lot for lot in merged if lot.basis is basis]
        own.sort(key=lambda lot: (-lot.charges, -lot.price, lot.net))
        listed = most if len(own) <= most else sum(lot.charges > 1 for lot in own[: most - 1])
        kept += own[:listed]
        various += own[listed:]
    if various:
        kept.append(lumped(various))
    return kept


def lumped(lots: list[Lot]) -> Lot:
    """One of them all, at their sum."""
    whole = _sum(lots)
    return Lot.lump(whole.charges, whole.net, whole.days)


def multiplied_out(lots: Iterable[Lot]) -> Iterator[Lot]:
    """As they are printed: in each, quantity x price comes to the net, to the cent."""
    for lot in lots:
        if lot.basis is Basis.PART:
            share = Fraction(lot.net) / Fraction(lot.price)
            near = (round_to(share, places) for places in count(2))
            yield lot._replace(quantity=next(n for n in near if _cost(n, lot) == lot.net))
        else:
            yield lot._replace(net=(net := _cost(lot.quantity, lot)))
            if net != lot.net:
                yield Lot.lump(lot.charges, lot.net - net, lot.days, Basis.ROUNDING)


def _cost(quantity: Decimal, lot: Lot) -> Decimal:
    return round_money(Fraction(quantity) * Fraction(lot.price))


def _sum(lots: list[Lot]) -> Lot:
    return lots[0]._replace(
        charges=sum(lot.charges for lot in lots),
        quantity=sum((lot.quantity for lot in lots), ZERO),
        net=sum((lot.net for lot in lots), ZERO),
        days=Period(min(lot.days.start for lot in lots), max(lot.days.end for lot in lots)),
    )
