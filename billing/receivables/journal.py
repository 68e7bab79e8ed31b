"""The journal for the provider's own accounts, and the tax summary."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from itertools import chain
from typing import NamedTuple

from django.db.models import Count, Sum

from billing.models import AccountCode, Entry, InvoiceLine, TaxLine
from pricing.rules.kinds import Kind
from wholesale.facts.audit import Author
from wholesale.models import Provider
from wholesale.tables.export import Cell
from wholesale.values.money import ZERO, plain_number
from wholesale.values.periods import Period
from wholesale.values.problems import Problem, Refused, unknown

JOURNAL_HEADER = (
    "date",
    "document",
    "operator",
    "account",
    "purpose",
    "debit",
    "credit",
    "currency",
    "provider",
)
TAX_HEADER = ("treatment", "percent", "documents", "net", "tax", "currency", "provider")

RECEIVABLES, UNMATCHED = "receivables", "unmatched-receipts"
_OTHER_SIDE = {
    Entry.Type.PAYMENT.value: "bank",
    Entry.Type.REFUND.value: "bank",
    Entry.Type.WRITE_OFF.value: "bad-debts",
    Entry.Type.OPENING_BALANCE.value: "opening-balances",
}
PURPOSES = list(
    dict.fromkeys(
        [RECEIVABLES, "tax", UNMATCHED, *_OTHER_SIDE.values(), *(f"revenue-{k}" for k in Kind)]
    )
)


class JournalLine(NamedTuple):
    day: date
    document: str
    operator: str
    purpose: str
    amount: Decimal  # a debit, or negative for a credit


def journal(provider: Provider, period: Period) -> list[JournalLine]:
    """Each document's lines add up to nothing."""
    lines = chain(_of_invoices(provider, period), _of_entries(provider, period))
    return sorted((line for line in lines if line.amount), key=lambda line: line.day)


def _of_invoices(provider: Provider, period: Period) -> Iterator[JournalLine]:
    invoices = provider.invoices.filter(issued_on__range=(period.start, period.last_day))
    revenue: dict[int, list[tuple[str, Decimal]]] = {}
    by_kind = InvoiceLine.objects.filter(invoice__in=invoices).values_list("invoice", "kind")
    for invoice, kind, net in by_kind.annotate(Sum("net")).order_by("kind"):
        revenue.setdefault(invoice, []).append((f"revenue-{kind}", -net))
    rows = invoices.order_by("sequence").values_list(
        "pk", "issued_on", "number", "operator__code", "total", "tax"
    )
    for pk, day, number, operator, total, tax in rows:
        assert day
        for purpose, amount in [(RECEIVABLES, total), *revenue.get(pk, ()), ("tax", -tax)]:
            yield JournalLine(day, number, operator, purpose, amount)


def _of_entries(provider: Provider, period: Period) -> Iterator[JournalLine]:
    entries = provider.entries.filter(day__range=(period.start, period.last_day)).order_by("pk")
    for entry in entries.select_related("operator", "reverses"):
        head = entry.day, f"{entry.type} {entry.pk}", entry.operator.code if entry.operator else ""
        yield JournalLine(*head, RECEIVABLES if entry.operator else UNMATCHED, entry.amount)
        yield JournalLine(*head, _OTHER_SIDE[(entry.reverses or entry).type], -entry.amount)


def journal_rows(provider: Provider, period: Period) -> Iterator[tuple[Cell, ...]]:
    """A purpose that has no code of its own stands as its code."""
    codes = dict(provider.account_codes.values_list("purpose", "code"))
    for day, document, operator, purpose, amount in journal(provider, period):
        sides = max(amount, ZERO), max(-amount, ZERO)
        head = day, document, operator
        yield *head, codes.get(purpose, purpose), purpose, *sides, provider.currency, provider.code


def tax_rows(provider: Provider, period: Period) -> Iterator[tuple[Cell, ...]]:
    lines = TaxLine.objects.filter(
        invoice__provider=provider, invoice__issued_on__range=(period.start, period.last_day)
    )
    totals = lines.values_list("treatment", "percent").annotate(Count("pk"), Sum("net"), Sum("tax"))
    for treatment, percent, *figures in sorted(totals.order_by(), reverse=True):
        yield treatment, Decimal(plain_number(percent)), *figures, provider.currency, provider.code


def set_account_code(provider: Provider, purpose: str, code: str, *, author: Author) -> None:
    if purpose not in PURPOSES:
        raise Refused([Problem(unknown("purpose", purpose, PURPOSES), column="purpose")])
    row = provider.account_codes.filter(purpose=purpose).first()
    if code := code.strip():
        author.update(row or AccountCode(provider=provider, purpose=purpose), code=code[:30])
    elif row:
        author.delete(row)
