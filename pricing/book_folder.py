"""Reading and checking a price book's folder, before anything of it is stored."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from pydantic import Field, ValidationError

from pricing.price_rows import (
    ListedPrice,
    by_item_and_selector,
    read_days,
    read_price,
    refuse_overlaps,
    says_no_price,
)
from pricing.rules.book import Book, BookProduct, sets_around
from pricing.rules.checks import check_entry, check_product, stored_selector
from pricing.rules.conditions import BookTable
from pricing.rules.entries import TABLES, describe, parse_entry, read_toml, write_definition
from pricing.rules.formerly import VARIABLES
from pricing.rules.prices import Item, Price, read_selector, write_selector
from wholesale.tables import BadCell, Columns, Row, SourceFile, Table, given
from wholesale.values.calendars import WorkCalendar
from wholesale.values.codes import CODE, CODE_HELP
from wholesale.values.periods import Period
from wholesale.values.problems import Problem, Problems, Refused, unknown

SHIPPED = Path(__file__).parent / "books"
PROMOTION = "promotion"
PRODUCT_COLUMNS = Columns(("product", "name", "set"), ("rent_free",), open_ended=True)
PRICE_COLUMNS = Columns(
    ("item", "name", "per", "from", "amount"),
    ("section", "when", "to", "note", "sample", "unrounded", "review"),
)

Code = Annotated[str, Field(pattern=f"^{CODE.pattern}$")]


class ProviderEntry(BookTable):
    code: Code
    name: str
    country: str
    currency: str
    time_zone: str
    invoice_prefix: str
    holiday_region: str = ""
    tax_name: str = "VAT"
    payment_days: int = 30
    dispute_days: int | None = None
    collection_percent: Decimal = Decimal(0)
    collection_least: Annotated[Decimal, Field(decimal_places=2)] = Decimal(0)


class RateEntry(BookTable):
    start: date = Field(alias="from")
    last_day: date | None = Field(None, alias="to")
    percent: Annotated[Decimal, Field(ge=0, le=100)]

    @property
    def period(self) -> Period:
        return Period.through(self.start, self.last_day)


class SetEntry(BookTable):
    name: Annotated[str, Field(max_length=200)]
    includes: tuple[str, ...] = ()


class Header(BookTable):
    provider: ProviderEntry
    tax: tuple[RateEntry, ...]
    interest: tuple[RateEntry, ...] = ()
    sets: dict[Code, SetEntry]


class RuleText(NamedTuple):
    mechanism: str
    name: str
    definition: str


@dataclass(frozen=True)
class BookFolder:
    header: Header
    book: Book
    rules: list[RuleText]
    # Left for the promotions app to read, as this one cannot import it.
    promotions: list[tuple[Problem, RuleText]]


def shipped_books() -> list[str]:
    return sorted(path.parent.name for path in SHIPPED.glob("*/book.toml"))


def find_book(name_or_folder: str) -> Path:
    for folder in (Path(name_or_folder), SHIPPED / name_or_folder.lower()):
        if (folder / "book.toml").is_file():
            return folder
    raise Refused(
        f"{name_or_folder} is neither a folder with a book.toml nor a shipped price book"
        f" ({', '.join(shipped_books())})."
    )


def read_book_folder(folder: Path) -> BookFolder:
    """Raises Refused, naming the file and the place of each fault."""
    problems = Problems()
    header, tables = _read_toml_files(folder, problems)
    rules = [table for table in tables if table[1].mechanism != PROMOTION]
    products = _read_products(folder, header, problems)
    items, prices = _read_prices(folder, problems)
    entries = []
    for place, rule in rules:
        with _reporting(place, problems):
            entries.append((place, parse_entry(*rule)))
    problems.refuse_if_any()

    book = Book(
        calendar=WorkCalendar(header.provider.country, header.provider.holiday_region),
        sets={code: entry.includes for code, entry in header.sets.items()},
        products={product.code: product for _, product in products},
        items=items,
        entries=[entry for _, entry in entries],
    )
    for place, entry in entries:
        with _reporting(place, problems):
            check_entry(entry, book)
    problems.refuse_if_any()
    for place, product in products:
        with _reporting(place, problems):
            check_product(product.code, book)
    book = replace(book, items=_with_prices(book, prices, problems))
    problems.refuse_if_any()
    return BookFolder(
        header, book, [rule for _, rule in rules], [t for t in tables if t not in rules]
    )


@contextmanager
def _reporting(place: Problem, problems: Problems, column: str = "") -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        cause = describe(error) if isinstance(error, ValidationError) else str(error)
        problems.add(place.saying(cause, column))


def _read_toml_files(
    folder: Path, problems: Problems
) -> tuple[Header, list[tuple[Problem, RuleText]]]:
    """book.toml first; any other TOML file in the folder adds rules, in the order of the names."""
    header = None
    rules: list[tuple[Problem, RuleText]] = []
    for path in sorted(folder.glob("*.toml"), key=lambda path: (path.name != "book.toml", path)):
        with _reporting(Problem("", path.name), problems):
            with SourceFile.at(path).open_text() as text:
                tables = read_toml(text.read())
            own = tuple(Header.model_fields) if path.name == "book.toml" else ()
            for key, entries in tables.items():
                if key not in own:
                    rules += _rules_under(key, entries, path.name)
            if own:
                header = Header.model_validate({key: tables[key] for key in own if key in tables})
                _check_header(header)
    seen = set()
    for place, rule in rules:
        # Versions share a name. Whether their days overlap is checked with the rest.
        if rule[:2] in seen and rule.mechanism in (*VARIABLES, PROMOTION):
            problems.add(place.saying("an earlier one has the same name"))
        seen.add(rule[:2])
    if header is None:
        problems.refuse_if_any()
    return given(header), rules


def _rules_under(key: str, tables: Any, file: str) -> Iterator[tuple[Problem, RuleText]]:
    if key in Header.model_fields:
        raise ValueError(f"{key} belongs in book.toml")
    if key not in (*TABLES, PROMOTION):
        raise ValueError(unknown("key", key, [*TABLES, PROMOTION, *Header.model_fields]))
    if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        raise ValueError(f"write each {key} under its own [[{key}]]")
    for number, table in enumerate(tables, 1):
        if not isinstance(name := table.get("name"), str):
            raise ValueError(f"[[{key}]] number {number} has no name")
        place = Problem("", file, reference=f"[[{key}]] {name!r}")
        yield place, RuleText(key, name, write_definition(table))


def _check_header(header: Header) -> None:
    for code, entry in header.sets.items():
        for part in set(entry.includes) - set(header.sets):
            raise ValueError(f"sets.{code}: {unknown('set', part, header.sets)}")
    for key, rates in ("tax", header.tax), ("interest", header.interest):
        periods = sorted(entry.period for entry in rates)
        if any(period.days <= 0 for period in periods):
            raise ValueError(f"{key}: a rate ends before it starts")
        for earlier, later in pairwise(periods):
            if earlier.end != later.start:
                raise ValueError(
                    f"{key}: the rate from {later.start} must start as the one before ends"
                )


def _code(row: Row, column: str) -> str:
    if not CODE.fullmatch(code := row.text(column).lower()):
        raise BadCell(column, CODE_HELP)
    return code


def _read_products(
    folder: Path, header: Header, problems: Problems
) -> list[tuple[Problem, BookProduct]]:
    table = Table(SourceFile.at(folder / "products.csv"), PRODUCT_COLUMNS, problems)
    attributes = [name for name in table.positions if name not in PRODUCT_COLUMNS.names]
    includes = {code: entry.includes for code, entry in header.sets.items()}
    seen = set()

    def read(row: Row) -> BookProduct:
        if (code := _code(row, "product")) in seen:
            raise BadCell("product", "an earlier row has the same code")
        seen.add(code)
        own_set = given(row.choice("set", {code: code for code in includes}))
        return BookProduct(
            code=code,
            name=row.text("name"),
            own_set=own_set,
            sets=sets_around(own_set, includes),
            rent_free=bool(row.yes_no("rent_free")),
            attributes={name: text for name in attributes if (text := row.text(name))},
        )

    return [(row.place, product) for row, product in table.parse(read)]


def _read_prices(folder: Path, problems: Problems) -> tuple[dict[str, Item], list[ListedPrice]]:
    items: dict[str, Item] = {}

    def read(row: Row) -> ListedPrice:
        selector = row.read("when", read_selector) or {}
        item = Item(
            code=_code(row, "item"),
            name=row.text("name"),
            per=row.text("per", longest=30),
            section=row.text("section", longest=60),
            selectors=tuple(sorted(name.lower() for name in selector)),
        )
        first = items.setdefault(item.code, item)
        for column, name in ("name",) * 2, ("per",) * 2, ("section",) * 2, ("when", "selectors"):
            if getattr(first, name) != getattr(item, name):
                raise BadCell(column, "it does not agree with the item's first row")
        if says_no_price(row):
            price = Price(read_days(row), None, write_selector(selector), to_list=True)
        else:
            price = read_price(row, write_selector(selector))
        return ListedPrice(item.code, price, place=row.place)

    table = Table(SourceFile.at(folder / "prices.csv"), PRICE_COLUMNS, problems)
    return items, [price for _, price in table.parse(read)]


def _with_prices(book: Book, rows: list[ListedPrice], problems: Problems) -> dict[str, Item]:
    checked, priced = [], {row.item for row in rows if not row.price.to_list}
    for row in rows:
        with _reporting(row.place, problems, "when"):
            item = book.items[row.item]
            if row.item not in priced:
                continue  # Its `when` only names the variables that its rows will be chosen by.
            selector = stored_selector(row.price.selector, item, book)
            checked.append(row._replace(price=row.price._replace(selector=selector)))
    refuse_overlaps(checked, problems)
    for group in by_item_and_selector(checked):
        for earlier, later in pairwise(group):
            if (gap := Period(earlier.price.period.end, later.price.period.start)).days > 0:
                cause = f"there is a gap before it, {gap}; fill it, with TBC if need be"
                problems.add(later.place.saying(cause, "from"))
    prices: dict[str, list[Any]] = {code: [] for code in book.items}
    for row in checked:
        if not row.price.to_list:
            prices[row.item].append(row.price)
    return {code: replace(item, prices=tuple(prices[code])) for code, item in book.items.items()}
