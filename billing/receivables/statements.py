"""Statements, and aged debt."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from billing.models import Entry
from billing.receivables.accounts import INVOICE, receivables_by_operator
from billing.receivables.open_items import (
    AGES,
    UNALLOCATED,
    AccountItem,
    OpenItem,
    Receivables,
    ageing,
)
from wholesale.models import Operator
from wholesale.tables.export import Cell
from wholesale.values.money import ZERO
from wholesale.values.periods import DAY, EARLIEST, Period

STATEMENT_HEADER = (
    "operator",
    "date",
    "type",
    "reference",
    "amount",
    "balance",
    "currency",
    "provider",
)
AGED_HEADER = (
    "operator",
    "date",
    *AGES,
    UNALLOCATED,
    "balance",
    "disputed",
    "currency",
    "provider",
)


@dataclass(frozen=True)
class Statement:
    operator: Operator
    period: Period
    opening: Decimal
    lines: list[tuple[AccountItem, Decimal]]  # each with the balance after it
    open_items: list[OpenItem]

    @property
    def closing(self) -> Decimal:
        return self.lines[-1][1] if self.lines else self.opening

    @property
    def ageing(self) -> dict[str, Decimal]:
        return ageing(self.open_items)

    @property
    def disputed(self) -> Decimal:
        return sum((item.disputed for item in self.open_items), ZERO)

    @property
    def overdue(self) -> Decimal:
        return sum((item.overdue for item in self.open_items), ZERO)


def statements(
    operators: Iterable[Operator], *, first_day: date | None = None, last_day: date | None = None
) -> list[Statement]:
    """With no last day, each runs to today, or to any later invoice or balance at go-live."""
    operators = list(operators)
    books = receivables_by_operator(operators)
    return [_statement(o, books[o.pk], first_day or EARLIEST, last_day) for o in operators]


def _statement(operator: Operator, books: Receivables, first: date, last: date | None) -> Statement:
    last = last or max([operator.provider.today(), *_days_ahead(operator, books), first])
    period, lines = Period.through(first, last), []
    opening = balance = books.balance_on(first - DAY)
    for item in books.items:
        if period.includes(item.day):
            balance += item.amount
            lines.append((item, balance))
    return Statement(operator, period, opening, lines, books.open_on(last))


def _days_ahead(operator: Operator, books: Receivables) -> Iterator[date]:
    """Any other entry with a date still to come is a slip, and must not age the account."""
    for item in books.items:
        is_at_go_live = item.type == Entry.Type.OPENING_BALANCE and item.day <= operator.start
        if item.key[0] == INVOICE or is_at_go_live:
            yield item.day


def statement_rows(
    found: Iterable[Statement], *, closing: bool = False
) -> Iterator[tuple[Cell, ...]]:
    """`closing` ends each with its balance, for people to read."""
    for statement in found:
        code, provider = statement.operator.code, statement.operator.provider
        tail = provider.currency, provider.code
        if statement.period.start > EARLIEST:
            yield (
                code,
                statement.period.start,
                "brought-forward",
                "",
                None,
                statement.opening,
                *tail,
            )
        for item, balance in statement.lines:
            yield code, item.day, item.type, item.reference, item.amount, balance, *tail
        if closing:
            last_day = statement.period.last_day
            yield code, last_day, "closing-balance", "", None, statement.closing, *tail


def aged_rows(found: Iterable[Statement]) -> Iterator[tuple[Cell, ...]]:
    for s in found:
        provider, totals = s.operator.provider, (s.closing, s.disputed)
        yield (
            s.operator.code,
            s.period.last_day,
            *s.ageing.values(),
            *totals,
            provider.currency,
            provider.code,
        )
