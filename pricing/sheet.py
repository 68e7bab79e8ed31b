"""The price list as operators read it. It comes from the rows that bill, so no draft can show."""

from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from django.db.models import Max

from pricing.queries import book_of
from pricing.rules.prices import Item, Price
from wholesale.models import Operator, Provider
from wholesale.values.periods import DAY


class SheetRow(NamedTuple):
    item: Item
    price: Price
    before: Price | None = None  # of the day before an announced change

    @property
    def last_day(self) -> date | None:
        return self.price.period.last_day if self.price.period.stored_end else None


@dataclass(frozen=True)
class PriceSheet:
    provider: Provider
    day: date
    version: int | None
    prices: list[SheetRow]
    announced: list[SheetRow]
    # Whose private prices it has, if anyone's.
    operator: Operator | None = None

    @property
    def has_samples(self) -> bool:
        return any(entry.price.is_sample for entry in (*self.prices, *self.announced))

    @property
    def has_private(self) -> bool:
        return any(entry.price.is_private for entry in (*self.prices, *self.announced))


def price_sheet(provider: Provider, day: date, operator: Operator | None = None) -> PriceSheet:
    """With an operator, its private prices take the place of the list's on their days."""
    book = book_of(provider).for_operator(operator.pk) if operator else book_of(provider)
    prices, announced = [], []
    for item in sorted(book.items.values(), key=_by_section):
        for price in item.prices:
            # With the unit that it has on the day, or will have when the price starts.
            then = book.on(max(day, price.period.start)).items[item.code]
            if price.period.includes(day):
                prices.append(SheetRow(then, price))
            elif price.period.start > day:
                before = item.row_on(price.period.start - DAY, price.selector)
                was_per = book.on(price.period.start - DAY).items[item.code].per
                if before is None or (before.amount, was_per) != (price.amount, then.per):
                    announced.append(SheetRow(then, price, before))
    announced.sort(key=lambda entry: entry.price.period.start)
    version = provider.price_lists.aggregate(latest=Max("version"))["latest"]
    return PriceSheet(provider, day, version, prices, announced, operator)


def _by_section(item: Item) -> tuple[list[str], str]:
    """Section 2.10 follows 2.9."""
    return [p.zfill(6) if p.isdecimal() else p for p in item.section.split(".")], item.code
