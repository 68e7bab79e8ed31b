"""Loading a file of orders."""

from collections.abc import Callable, Iterator
from datetime import time
from typing import Any
from zoneinfo import ZoneInfo

from orders.actions.save_orders import OrderIntake, Submitted
from orders.cells import read_declared, read_service, refuse_stripped
from orders.rules.records import TYPE_SHORTHANDS, OrderRecord, OrderType, as_facts
from pricing.queries import book_of
from pricing.rules.book import Book
from wholesale.db.background import background_writes
from wholesale.db.bulk import chunked
from wholesale.facts.loading import Loading
from wholesale.tables import Columns, Row, given

_TYPES = {kind.value: kind for kind in OrderType} | TYPE_SHORTHANDS
_OPTIONAL = ("service", "product", "ordered", "completed", "appointment", "quantity", "void")


def order_columns(book: Book) -> Columns:
    return Columns(("order", "operator", "type"), (*_OPTIONAL, *book.facts, *_renumbering(book)))


def _renumbering(book: Book) -> list[str]:
    """An older book may have a fact of this name, and keeps it."""
    return [] if "new_service" in book.facts else ["new_service"]


def load_orders(loading: Loading) -> None:
    """In an amendment, an empty cell clears a value and a column that is left out keeps it."""
    provider, book, zone = loading.provider, book_of(loading.provider), loading.provider.zone
    operators = {code: operator.pk for code, operator in loading.operators().items()}
    table = loading.table(order_columns(book))
    facts = [fact for name, fact in book.facts.items() if name in table.positions]

    readers = {name: read for name, read in _readers(book, zone).items() if name in table.positions}
    timed = [name for name in ("completed", "appointment") if name in table.positions]

    def read(row: Row) -> dict[str, Any]:
        kind = given(row.choice("type", _TYPES))
        values: dict[str, Any] = {
            "reference": row.text("order", longest=60),
            "operator": row.choice("operator", operators),
            "type": kind,
        }
        for name, read_cell in readers.items():
            values[name] = read_cell(row, kind)
        for name in timed:
            values[name], values[f"{name}_time"] = row.moment(name, zone)
        if values.get("appointment_time") == time():
            values["appointment_time"] = None  # how spreadsheets write a date with no time
        values["facts"] = tuple((f.name, read_declared(row, f.name, f)) for f in facts)
        return values

    intake = OrderIntake(provider, loading.author, loading.marks, loading.problems, loading.outcome)
    first_rows: dict[str, tuple[int, int]] = {}

    def submitted(batch: list[tuple[Row, dict[str, Any]]]) -> Iterator[Submitted]:
        stripped = refuse_stripped(loading, [(row, v.get("service", "")) for row, v in batch])
        batch = [(row, values) for row, values in batch if values.get("service") not in stripped]
        stored = intake.stored([values["reference"] for _, values in batch])
        for row, values in batch:
            reference, digest = values["reference"], hash(tuple(values.values()))
            number, first_digest = first_rows.setdefault(reference, (row.number, digest))
            if first_digest != digest:
                row.refuse(f"row {number} has the same reference, with other values", "order")
            elif number == row.number:
                was = stored.get(reference)
                yield Submitted(_amended(was, values), row.place, was)

    with background_writes() as start:
        for batch in chunked(table.parse(read)):
            start(intake.take(submitted(batch)))
    intake.close()


def _readers(book: Book, zone: ZoneInfo) -> dict[str, Callable[[Row, OrderType], object]]:
    def product(row: Row, kind: OrderType) -> str:
        named: Any
        if kind is OrderType.CHARGE:
            named = row.choice("product", book.items, "item")
        else:
            named = row.choice("product", book.products)
        return named.code if named else ""

    return {
        "service": lambda row, _: read_service(row),
        **{name: lambda row, _: read_service(row, "new_service") for name in _renumbering(book)},
        "ordered": lambda row, _: row.day("ordered", zone),
        "quantity": lambda row, _: row.decimal("quantity"),
        "void": lambda row, _: bool(row.yes_no("void")),
        "product": product,
    }


def _amended(stored: OrderRecord | None, values: dict[str, Any]) -> OrderRecord:
    facts = dict(stored.facts if stored else ()) | dict(values["facts"])
    values = values | {"facts": as_facts({name: text for name, text in facts.items() if text})}
    if not stored:
        return OrderRecord(**values)
    if (stored.type is OrderType.CHARGE) != (values["type"] is OrderType.CHARGE):
        stored = stored._replace(product="")  # An item is not a product.
    return stored._replace(**values)
