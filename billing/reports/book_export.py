"""A provider's price book as it now stands, as a folder that loads again."""

import csv
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from pathlib import Path
from typing import Any

import tomli_w

from pricing.book_folder import PRICE_COLUMNS, PRODUCT_COLUMNS, PROMOTION, ProviderEntry
from pricing.price_rows import NO_PRICE
from pricing.queries import book_of
from pricing.rules.book import Book
from pricing.rules.entries import read_toml
from pricing.rules.prices import Item, Price, write_selector
from promotions.book_entries import promotion_table
from wholesale.models import InterestRate, Provider, TaxRate
from wholesale.tables.export import csv_cell
from wholesale.values.money import plain_number, plain_price
from wholesale.values.periods import Period
from wholesale.values.problems import Refused

_LONG_AGO = date(2000, 1, 1)


def export_book(provider: Provider, folder: Path) -> None:
    """It has the prices that staff have published, and none of the provider's bank details."""
    book = book_of(provider)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if any(folder.iterdir()):
            raise Refused(f"{folder} is not empty. Give a new folder.")
        prices = list(_prices(book))
        (folder / "book.toml").write_text(_toml(provider), encoding="utf-8")
        _write_csv(folder / "products.csv", _products(book))
        _write_csv(folder / "prices.csv", prices)
    except OSError as error:
        raise Refused(f"{folder} cannot be written: {error.strerror}.") from None


def _toml(provider: Provider) -> str:
    details = {name: getattr(provider, name, "") for name in ProviderEntry.model_fields}
    tables: dict[str, Any] = {
        "provider": {k: v for k, v in details.items() if v is not None}
        | {"invoice_prefix": provider.series.prefix},
        "tax": list(map(_rate, provider.tax_rates.all())),
        "interest": list(map(_rate, provider.interest_rates.all())),
        "sets": {
            s.code: {"name": s.name, "includes": s.includes} for s in provider.product_sets.all()
        },
    }
    entries = defaultdict(list)
    for rule in provider.rules.all():
        entries[rule.mechanism].append({"name": rule.name, **read_toml(rule.written)})
    for promotion in provider.promotions.filter(operators=None).order_by("start", "code"):
        entries[PROMOTION].append(promotion_table(promotion))
    return tomli_w.dumps(tables | entries)


def _rate(rate: TaxRate | InterestRate) -> dict[str, Any]:
    return {"from": rate.start, "percent": rate.percent} | (
        {"to": rate.last_day} if rate.end else {}
    )


def _products(book: Book) -> Iterator[Sequence[str]]:
    attributes = sorted({name for product in book.products.values() for name in product.attributes})
    yield *PRODUCT_COLUMNS.names, *attributes
    for p in book.products.values():
        own = (p.attributes.get(name, "") for name in attributes)
        yield p.code, p.name, p.own_set, "yes" if p.rent_free else "", *own


def _prices(book: Book) -> Iterator[Sequence[str]]:
    yield PRICE_COLUMNS.names
    for item in book.items.values():
        for price in _without_gaps(item):
            cells = {
                "item": item.code,
                "name": item.name,
                "per": item.per,
                "section": item.section,
                "when": price.selector,
                "from": str(price.period.start),
                "to": str(price.period.last_day) if price.period.stored_end else "",
                "amount": _amount(price),
                "note": price.note,
                "sample": "yes" if price.is_sample else "",
                "unrounded": plain_number(price.unrounded) if price.unrounded else "",
                "review": str(price.review or ""),
            }
            yield [cells[name] for name in PRICE_COLUMNS.names]


def _amount(price: Price) -> str:
    if price.to_list:
        return NO_PRICE
    return "TBC" if price.amount is None else plain_price(price.amount)


def _without_gaps(item: Item) -> Iterator[Price]:
    """A book declares an item by its rows, and has to say where there is no price between two."""
    if not item.prices:
        any_row = write_selector(dict.fromkeys(item.selectors, "any"))
        yield Price(Period(_LONG_AGO), None, any_row, to_list=True)
    ends: dict[str, Any] = {}
    for price in item.prices:
        if (end := ends.get(price.selector)) and end < price.period.start:
            yield Price(Period(end, price.period.start), None, price.selector, to_list=True)
        ends[price.selector] = price.period.end
        yield price


def _write_csv(path: Path, rows: Iterable[Sequence[str]]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(map(csv_cell, row) for row in rows)
