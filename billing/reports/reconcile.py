"""Comparing another system's bill with ours, as a provider does before it switches."""

import json
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing
from datetime import date
from decimal import Decimal

from billing.invoicing.documents.charge_rows import CHARGE_HEADER, charge_groups
from billing.reports.exports import chosen_invoices
from orders.cells import read_service
from orders.numbers import Register
from pricing.rules.kinds import Kind
from wholesale.db.bulk import chunked
from wholesale.models import Operator, Provider
from wholesale.tables import BadCell, Columns, Row, SourceFile, Table, given
from wholesale.tables.export import Cell
from wholesale.values.money import from_cents, to_cents
from wholesale.values.problems import Problems

# Another system's export has columns of its own, which are passed by.
COLUMNS = Columns(("operator", "amount"), ("service", "kind"), open_ended=True, most_rows=5_000_000)
HEADER = ("operator", "service", "kind", "finding", "theirs", "ours", "difference", "explanation")

_DIFFERENCES = """
    SELECT operator, service, kind, sum(theirs), sum(ours), json_group_array(explanation)
    FROM amounts GROUP BY operator, service, kind
    HAVING coalesce(sum(theirs), 0) != coalesce(sum(ours), 0)
"""


def reconcile(
    provider: Provider, operators: Iterable[Operator], source: SourceFile, *, month: date
) -> Iterator[tuple[Cell, ...]]:
    """What is missing from our bill or draft, extra on it, or different. Raises Refused.

    Only the operators that the file names are compared, and by kind only if it gives kinds.
    """
    problems, known = Problems(), {operator.code: operator for operator in operators}
    table, kinds = Table(source, COLUMNS, problems), {kind.value: kind.value for kind in Kind}
    by_kind, named = "kind" in table.positions, set[str]()
    if "service" not in table.positions:
        source.refuse("the column service is missing")

    def read(row: Row) -> tuple[str, str, str, int]:
        operator, amount = (
            given(row.choice("operator", known)),
            given(row.decimal("amount", money=True)),
        )
        if amount != round(amount, 2):
            raise BadCell("amount", f"{amount} is not in whole cents")
        if by_kind and not row.text("kind"):
            raise BadCell("kind", "give every row its kind, or leave the column out")
        named.add(operator.code)
        return operator.code, read_service(row), row.choice("kind", kinds) or "", to_cents(amount)

    # A scratch database on disk does the sorting, so a million lines need no more memory than ten.
    with closing(sqlite3.connect("")) as scratch:
        scratch.execute("CREATE TABLE amounts (operator, service, kind, theirs, ours, explanation)")
        register = Register(provider)
        for batch in chunked(values for _, values in table.parse(read)):
            spelt = register.on_record({line for _, line, _, _ in batch} - {""})
            theirs = ((who, spelt.get(line) or line, *rest) for who, line, *rest in batch)
            scratch.executemany("INSERT INTO amounts VALUES (?, ?, ?, ?, NULL, NULL)", theirs)
        problems.refuse_if_any()
        invoices = chosen_invoices([known[code] for code in named], month, drafts=True)
        if not (bills := invoices.filter(bill__isnull=False)):
            source.refuse(f"none of its operators has a bill or a draft for {month:%Y-%m}")
        explanations: list[str] = []
        for group in charge_groups(bills):
            cells = dict(zip(CHARGE_HEADER, (*group.before, "", *group.after), strict=True))
            explanations.append(f"{cells['description']}: {cells['explanation']}")
            rest = (
                cells["kind"] if by_kind else "",
                to_cents(Decimal(str(cells["amount"]))),
                len(explanations),
            )
            ours = ((cells["operator"], service, *rest) for service in group.cells)
            scratch.executemany("INSERT INTO amounts VALUES (?, ?, ?, NULL, ?, ?)", ours)

        for *what, their_cents, our_cents, numbers in scratch.execute(_DIFFERENCES):
            finding = (
                "missing" if our_cents is None else "extra" if their_cents is None else "different"
            )
            amounts = their_cents, our_cents, (our_cents or 0) - (their_cents or 0)
            why = " ".join(explanations[number - 1] for number in json.loads(numbers) if number)
            yield *what, finding, *(None if c is None else from_cents(c) for c in amounts), why
