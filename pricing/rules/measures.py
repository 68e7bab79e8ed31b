"""`[[measure]]`: something counted over a month, a quarter or a year, and then priced.

A charge takes the same steps whatever is counted: measure it, set it against an allowance or a
minimum, price what is left, and hold that to a ceiling. A target decides whether any of it applies.
"""

from collections.abc import Callable, Iterator
from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, model_validator

from pricing.rules.conditions import (
    AT_COUNTED_LINE,
    AT_ORDER,
    BookTable,
    Conditional,
    Operand,
    Question,
    Selection,
    listed,
)
from pricing.rules.here import Catalogue, Checker
from pricing.rules.item_rules import OutsideTax
from pricing.rules.kinds import Kind
from pricing.rules.mechanisms import NamedRule, Rental
from pricing.rules.prices import Item
from pricing.rules.usage import Code, Percent, Percentile, Positive
from wholesale.values.periods import Period, month_of, quarter_of, year_of
from wholesale.values.problems import unknown

# The source of its charges begins with this.
MEASURE = "measure:"
PERIODS: dict[str, Callable[[date], Period]] = {
    "month": month_of,
    "quarter": quarter_of,
    "year": year_of,
}
MONTHS = {"month": 1, "quarter": 3, "year": 12}
_CHARGES = (Kind.RENTAL, Kind.USAGE, Kind.ANCILLARY, Kind.COMMITMENT)
_CREDITS = (Kind.DISCOUNT, Kind.REBATE)
_LIMITS = ("allowance", "allowance_per_line", "minimum", "minimum_per_line")
# The keys that belong to one thing that can be measured.
_ONLY_OF = {
    "on": "lines",
    "orders": "orders",
    "meter": "readings",
    "plus": "spend",
    "rentals": "spend",
}


class Gauge(BookTable):
    """What is measured."""

    of: Literal["lines", "orders", "spend", "readings"]
    lines: Selection = Conditional()
    on: Literal["first-day", "last-day", "average"] = "first-day"
    orders: Selection = Conditional()
    meter: Code | None = None
    # Other measures and percentiles, whose charges count as spend beside the rentals.
    plus: Annotated[tuple[Code, ...], BeforeValidator(listed)] = ()
    rentals: bool = True
    # Only these of the lines or orders count, and a limit is a percentage of them all.
    share: Selection | None = None

    @model_validator(mode="after")
    def _has_its_own_keys(self) -> Self:
        for key, of in _ONLY_OF.items():
            if key in self.model_fields_set and self.of != of:
                raise ValueError(f'`{key}` goes with of = "{of}"')
        if self.of == "orders" and "lines" in self.model_fields_set:
            raise ValueError("`orders` chooses the orders, and can test their product and set")
        if self.of == "orders" and "orders" not in self.model_fields_set:
            raise ValueError('say which `orders` count, as in { type = "provide" }')
        if self.of == "readings" and not self.meter:
            raise ValueError("say which `meter` is read")
        if self.plus and self.share:
            raise ValueError("a `share` is of rentals alone, so it cannot go with `plus`")
        if not (self.rentals or self.plus):
            raise ValueError("without `rentals`, name in `plus` what is spent")
        if len(set(self.plus)) < len(self.plus):
            raise ValueError("`plus` names something twice")
        return self

    @property
    def chosen(self) -> Conditional:
        return self.orders if self.of == "orders" else self.lines

    @property
    def is_known_in_advance(self) -> bool:
        return self.of == "lines" and self.on == "first-day"

    def selections(self) -> list[Conditional]:
        return [self.chosen, *([self.share] if self.share else [])]

    def asks(self, prefix: str = "") -> Iterator[Question]:
        key, sight = ("orders", AT_ORDER) if self.of == "orders" else ("lines", AT_COUNTED_LINE)
        for name, part in zip((key, "share"), self.selections(), strict=False):
            yield Question(prefix + name, sight, part.when + part.unless)


class Target(Gauge):
    """What the whole account must reach in the period, for its measure to apply."""

    at_least: Operand | None = None
    below: Operand | None = None

    @model_validator(mode="after")
    def _can_be_met(self) -> Self:
        if not self.bounds:
            raise ValueError("give `at_least`, `below` or both")
        for bound in self.bounds:
            _check_figure("a bound", bound, is_percent=bool(self.share))
        low, high = self.at_least, self.below
        if isinstance(high, Decimal) and high <= (low if isinstance(low, Decimal) else 0):
            raise ValueError("it can never be met")
        return self

    @property
    def bounds(self) -> tuple[Operand, ...]:
        return tuple(bound for bound in (self.at_least, self.below) if bound is not None)


class Band(BookTable):
    up_to: Positive | None = None
    item: Code | None = None
    percent: Percent | None = None

    @model_validator(mode="after")
    def _is_priced_one_way(self) -> Self:
        if (self.item is None) == (self.percent is None):
            raise ValueError("give each band either an `item` or a `percent`")
        return self


class Measure(NamedRule, Gauge):
    """`when` and `unless` ask about the operator, on the first day of the period."""

    code: Code
    kind: Kind
    every: Literal["month", "quarter", "year"] = "month"
    for_each: Literal["account", "line"] = "account"
    target: Target | None = None

    # What goes beyond an allowance is priced, or what is missing from a minimum.
    allowance: Operand | None = None
    allowance_per_line: Operand | None = None
    minimum: Operand | None = None
    minimum_per_line: Operand | None = None

    item: Code | None = None
    percent: Operand | None = None
    bands: tuple[Band, ...] = ()
    banding: Literal["graduated", "volume", "stairstep"] = "graduated"
    ceiling: Operand | None = None
    # Whether a line that is in service for part of the period has that part of its limits.
    prorated: bool = False

    @model_validator(mode="after")
    def _has_sound_limits(self) -> Self:
        if self.kind not in (*_CHARGES, *_CREDITS):
            raise ValueError(f"its `kind` must be one of {', '.join((*_CHARGES, *_CREDITS))}")
        if len(given := [key for key in _LIMITS if getattr(self, key) is not None]) > 1:
            raise ValueError(
                f"give `{given[0]}` or `{given[1]}`, and a second measure for the other"
            )
        if self.is_pooled and (self.is_by_line or self.share):
            raise ValueError(f"`{given[0]}` is pooled over an account, with no `share`")
        if self.is_pooled and self.of not in ("spend", "readings"):
            raise ValueError(f"`{given[0]}` goes with spend or readings")
        if self.is_by_line and self.of not in ("spend", "readings"):
            raise ValueError(
                'for_each = "line" goes with spend or readings. To charge each line or each'
                " order by itself, write a [[rental]] or a [[one_off]]"
            )
        if self.share and (self.is_by_line or self.limit is None):
            raise ValueError("a `share` needs an account's `allowance` or `minimum`, in per cent")
        has_limits = self.limit is not None or self.ceiling is not None
        if self.prorated and not (self.is_by_line and has_limits):
            raise ValueError('`prorated` is for the limits of for_each = "line"')
        _check_figure(f"`{given[0]}`" if given else "", self.limit, is_percent=bool(self.share))
        _check_figure("`percent`", self.percent, is_percent=True)
        _check_figure("`ceiling`", self.ceiling, is_percent=False)
        return self

    @model_validator(mode="after")
    def _is_priced_one_way(self) -> Self:
        ways = [self.item is not None, self.percent is not None, bool(self.bands)]
        if sum(ways) > 1:
            raise ValueError("give only one of `item`, `percent` and `bands`")
        if "banding" in self.model_fields_set and not self.bands:
            raise ValueError("`banding` goes with `bands`")
        edges = [band.up_to for band in self.bands]
        if edges and (edges[-1] is not None or None in edges[:-1]):
            raise ValueError("every band has an `up_to`, but for the last, which takes the rest")
        if any(low >= high for low, high in pairwise(filter(None, edges))):
            raise ValueError("each band's `up_to` must be above the one before")
        by_percent = self.percent is not None or any(band.item is None for band in self.bands)
        if self.banding == "stairstep":
            if by_percent:
                raise ValueError("each band of a stairstep has an `item`, which is its whole price")
        elif self.of != "spend" and (by_percent or not any(ways)):
            raise ValueError(f"{self.of} are priced by an `item`, or by `bands` of items")
        elif self.of == "spend" and (self.items() or not (any(ways) or self.limit is not None)):
            raise ValueError("spend takes a `percent`, `bands` of them, an allowance or a minimum")
        return self

    @property
    def source(self) -> str:
        return MEASURE + self.code

    @property
    def limit(self) -> Operand | None:
        given = (getattr(self, key) for key in _LIMITS)
        return next((limit for limit in given if limit is not None), None)

    @property
    def has_minimum(self) -> bool:
        return self.minimum is not None or self.minimum_per_line is not None

    @property
    def is_pooled(self) -> bool:
        return self.allowance_per_line is not None or self.minimum_per_line is not None

    @property
    def is_by_line(self) -> bool:
        return self.for_each == "line"

    @property
    def is_credit(self) -> bool:
        return self.kind in _CREDITS

    @property
    def is_in_advance(self) -> bool:
        return self.kind is Kind.RENTAL and all(one.is_known_in_advance for one in self.gauges)

    @property
    def is_commitment(self) -> bool:
        """Whether an operator has something to reach before the period ends."""
        has_goal = self.target is not None or (self.has_minimum and not self.is_by_line)
        return has_goal and not self.is_in_advance

    @property
    def gauges(self) -> list[Gauge]:
        return [self, *([self.target] if self.target else [])]

    def period_of(self, day: date) -> Period:
        return PERIODS[self.every](day)

    def items(self) -> list[str]:
        return [code for code in (self.item, *(band.item for band in self.bands)) if code]

    def parts(self) -> list[Conditional]:
        return [part for gauge in self.gauges for part in gauge.selections()]

    def numbers(self) -> tuple[Operand, ...]:
        own = (one for one in (self.limit, self.percent, self.ceiling) if one is not None)
        return (*own, *(self.target.bounds if self.target else ()))

    def questions(self) -> Iterator[Question]:
        yield from (one for one in super().questions() if one.key in ("when", "unless", "days"))
        yield from self.asks()
        sight = AT_COUNTED_LINE if self.is_by_line else self.sight
        for key in (*_LIMITS, "percent", "ceiling"):
            if (operand := getattr(self, key)) is not None:
                yield Question(key, sight, (), (operand,))
        if self.target:
            yield from self.target.asks("target.")
            yield Question("target", self.sight, (), self.target.bounds)

    def suits(self, item: Item) -> bool:
        if self.banding == "stairstep":
            return not item.is_daily
        return item.months is not None if self.of == "lines" else not item.can_be_rented

    def check(self, checker: Checker) -> None:
        book = checker.book
        for other in measures_coded(book, self.code):
            for key in ("every", "for_each", "kind"):
                if getattr(other, key) != getattr(self, key):
                    raise ValueError(f"its versions differ in `{key}`: give the new one a new code")
        if any(tariff.code == self.code for tariff in book.rules(Percentile)):
            raise ValueError(f"a percentile has the code {self.code}")
        for gauge in self.gauges:
            products = book.products_for(gauge.chosen)
            if gauge.share and products.isdisjoint(book.products_for(gauge.share)):
                raise ValueError("its `share` can never match: it has none of the same products")
            rented = (book.products_for(rental) for rental in book.rules(Rental))
            if gauge.of == "spend" and not gauge.plus and all(map(products.isdisjoint, rented)):
                raise ValueError("its lines have no [[rental]]: name what charges them in `plus`")
            for code in gauge.plus:
                self._check_added(code, book, by_line=gauge is self and self.is_by_line)
        for code in self.items() if self.bands else ():
            if any(code in rule.price_items for rule in book.rules(OutsideTax)):
                raise ValueError(f"{code} is outside tax, and so cannot be a band of one charge")
        if self.code in _counted_in(self, book):
            raise ValueError("it is worked out from itself, through `plus`")

    def _check_added(self, code: str, book: Catalogue, *, by_line: bool) -> None:
        measures, tariffs = book.rules(Measure), book.rules(Percentile)
        if code not in (known := {*(m.code for m in measures), *(t.code for t in tariffs)}):
            raise ValueError(f"plus: {unknown('measure or percentile', code, known)}")
        if any(MONTHS[one.every] > MONTHS[self.every] for one in measures_coded(book, code)):
            raise ValueError(f"plus: {code} is charged over more than a {self.every}")
        each = [m.is_by_line for m in measures if m.code == code]
        each += (t.is_by_circuit for t in tariffs if t.code == code)
        if by_line and not all(each):
            raise ValueError(f"plus: {code} is charged to the account, and so is no line's spend")


def measures_coded(book: Catalogue, code: str) -> list[Measure]:
    """The versions of one rule."""
    return [measure for measure in book.rules(Measure) if measure.code == code]


def meters_of(book: Catalogue) -> dict[str, frozenset[str]]:
    """Each meter that a book reads, with the products on which it does."""
    found: dict[str, frozenset[str]] = {}
    for gauge in (gauge for measure in book.rules(Measure) for gauge in measure.gauges):
        if gauge.meter:
            found[gauge.meter] = book.products_for(gauge.lines).union(found.get(gauge.meter, ()))
    return found


def _counted_in(measure: Measure, book: Catalogue) -> set[str]:
    """The codes of all that it adds to its spend, however indirectly."""
    found: set[str] = set()
    waiting = [measure]
    while waiting:
        added = {code for gauge in waiting.pop().gauges for code in gauge.plus} - found
        found |= added
        waiting += (one for code in added for one in measures_coded(book, code))
    return found


def _check_figure(what: str, figure: Operand | None, *, is_percent: bool) -> None:
    if isinstance(figure, Decimal) and (figure < 0 or (is_percent and figure > 100)):
        raise ValueError(f"{what} must be {'from 0 to 100' if is_percent else '0 or more'}")
