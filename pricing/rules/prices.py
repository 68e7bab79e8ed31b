"""Price rows, and what happens to them when a new one is published."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from functools import reduce
from typing import Any, NamedTuple

from wholesale.values.periods import Period

_MONTHS_PER = {"month": 1, "quarter": 3, "year": 12}
ONE_OFF_UNITS = frozenset({"once", "hour", "metre", "km", "day"})


class Unpriced(Exception):
    """A charge cannot be worked out, and so is held. The message is the reason."""


class Price(NamedTuple):
    period: Period
    amount: Decimal | None  # None while it is TBC
    selector: str = ""
    note: str = ""
    price_list: int = 0
    is_sample: bool = False
    unrounded: Decimal | None = None
    # It is one operator's own, and stands over the list.
    is_private: bool = False
    # In a private list: it clears its days, on which the list price then applies.
    to_list: bool = False
    # The last day for which it was set. It bills on after that, but drafts warn.
    review: date | None = None

    def columns(self) -> dict[str, Any]:
        """As a price row or a row of a list stores it."""
        own = ("selector", "amount", "note", "is_sample", "unrounded", "review")
        dates = {"start": self.period.start, "end": self.period.stored_end}
        return dates | {name: getattr(self, name) for name in own}


def write_selector(values: Mapping[str, str]) -> str:
    return ";".join(f"{name}={value}" for name, value in sorted(values.items()))


def read_selector(text: str) -> dict[str, str]:
    """`charging=usage;increment=2`"""
    pairs = [part.partition("=") for part in text.split(";") if part.strip()]
    values = {name.strip(): value.strip() for name, _, value in pairs}
    if len(values) < len(pairs) or not all(name and value for name, value in values.items()):
        raise ValueError("write it as name=value, with a semicolon between two")
    return values


@dataclass(frozen=True, kw_only=True)
class Item:
    code: str
    name: str
    per: str
    section: str = ""
    selectors: tuple[str, ...] = ()
    prices: tuple[Price, ...] = ()

    @property
    def months(self) -> int | None:
        """How many months the price pays for, if it recurs: 12 for `year` and for `km-year`."""
        return _MONTHS_PER.get(self.per.rpartition("-")[2])

    @property
    def is_daily(self) -> bool:
        return self.per.rpartition("-")[2] == "day"

    @property
    def can_be_rented(self) -> bool:
        return self.is_daily or self.months is not None

    @property
    def times_a_year(self) -> int:
        return 365 if self.is_daily else 12 // (self.months or 12)

    @property
    def is_one_off(self) -> bool:
        return self.per in ONE_OFF_UNITS

    def row_on(self, day: date, selector: str = "") -> Price | None:
        rows = (row for row in self.prices if row.selector == selector)
        return next((row for row in rows if row.period.includes(day)), None)

    def price_on(self, day: date, selector: str = "") -> tuple[Price, Decimal]:
        """The row in force and its amount. Raises Unpriced rather than give a zero."""
        row = self.row_on(day, selector)
        name = f"{self.code} ({selector})" if selector else self.code
        if row is None:
            raise Unpriced(f"{name} has no price for {day}")
        if row.amount is None:
            raise Unpriced(f"the price of {name} is TBC from {row.period.start}")
        return row, row.amount

    def change_days(self) -> set[date]:
        return {day for row in self.prices for day in row.period}

    def under(self, private: Iterable[Price]) -> "Item":
        """As an operator with these private prices pays for it."""
        own = [price._replace(is_private=True) for price in private]
        if not own:
            return self
        return replace(self, prices=tuple(reduce(replace_days, own, list(self.prices))))


def until_next(new: Price, others: Iterable[Price]) -> Price:
    """End a row where the next one of its item starts, unless it ends sooner."""
    start, end = new.period
    later = (
        o.period.start for o in others if o.selector == new.selector and o.period.start > start
    )
    return new._replace(period=Period(start, min([end, *later])))


def replace_days(standing: Iterable[Price], new: Price) -> list[Price]:
    """An item's rows once `new` has replaced whatever stood on its days."""
    rows = [] if new.to_list else [new]
    for row in standing:
        if row.selector != new.selector or not row.period.overlap(new.period):
            rows.append(row)
            continue
        before = Period(row.period.start, new.period.start)
        after = Period(new.period.end, row.period.end)
        rows += [row._replace(period=rest) for rest in (before, after) if rest.days > 0]
    return sorted(rows, key=lambda row: (row.selector, row.period))


def first_difference(
    old: Iterable[Price], new: Iterable[Price], *, or_review: bool = False
) -> date | None:
    """The first day on which two sets of an item's rows give different prices, or review dates."""
    sides = [list(old), list(new)]
    for day in sorted({day for side in sides for row in side for day in row.period}):
        was, now = (
            {r.selector: (r.amount, or_review and r.review) for r in side if r.period.includes(day)}
            for side in sides
        )
        if was != now:
            return day
    return None
