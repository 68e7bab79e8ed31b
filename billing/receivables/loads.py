"""Loading payments, bank statements and the balances owed at go-live."""

import hashlib
from collections import Counter
from decimal import Decimal

from billing.models import Entry
from billing.receivables.camt import read_statement
from billing.receivables.payments import receive
from wholesale.facts.loading import Loading
from wholesale.tables import BadCell, Columns, Row, given
from wholesale.values.periods import DAY

PAYMENT_COLUMNS = Columns(("operator", "date", "amount"), ("reference", "currency"))
BALANCE_COLUMNS = Columns(("operator", "amount"), ("date", "due", "reference", "currency"))


class _Entries:
    """A file loaded twice counts once, and two equal rows in one file count twice.

    A row is known by what it says, and by how many rows before it in its file said the same.
    """

    def __init__(self, loading: Loading) -> None:
        self._loading, self._seen = loading, Counter[str]()
        self._stored = set(loading.provider.entries.values_list("fingerprint", flat=True))

    def is_new(self, entry: Entry, *identity: object) -> bool:
        said = repr([entry.type, str(entry.day), f"{entry.amount:.2f}", entry.reference, *identity])
        self._seen[said] += 1
        entry.fingerprint = hashlib.sha256(f"{said} {self._seen[said]}".encode()).hexdigest()
        entry.provider, entry.load = self._loading.provider, self._loading.record
        if entry.fingerprint in self._stored:
            self._loading.outcome.count("unchanged")
        return entry.fingerprint not in self._stored

    def receive(self, payment: Entry, *identity: object) -> None:
        if self.is_new(payment, *identity):
            receive(payment, author=self._loading.author)
            self._loading.outcome.count("new" if payment.operator_id else "waiting for an operator")


def _amount(row: Row, loading: Loading) -> Decimal:
    currency = loading.provider.currency
    if row.text("currency").upper() not in ("", currency):
        raise BadCell("currency", f"it is not {currency}")
    signs = {"EUR": ("€", "eur"), "GBP": ("£", "gbp"), "AUD": ("$", "aud")}
    text = row.text("amount").lower()
    for other, marks in signs.items():
        if currency in signs and other != currency and any(mark in text for mark in marks):
            raise BadCell("amount", f"it is in {other}, and we bill in {currency}")
    amount = given(row.decimal("amount", money=True))
    if amount != round(amount, 2):
        raise BadCell("amount", f"{amount} is not in whole cents")
    return amount


def load_payments(loading: Loading) -> None:
    operators, entries = loading.operators(), _Entries(loading)

    def read(row: Row) -> Entry:
        if (amount := _amount(row, loading)) <= 0:
            raise BadCell("amount", "a payment is above 0; refund or reverse one in the admin")
        return Entry(
            operator=row.choice("operator", operators),
            type=Entry.Type.PAYMENT.value,
            day=given(row.day("date", loading.provider.zone)),
            amount=-amount,
            reference=row.text("reference"),
        )

    for _, payment in loading.table(PAYMENT_COLUMNS).parse(read):
        entries.receive(payment, payment.operator_id)


def load_balances(loading: Loading) -> None:
    """A row for each operator, or for each of its open invoices. A credit is negative."""
    operators, entries = loading.operators(), _Entries(loading)
    earlier = loading.provider.entries.filter(type=Entry.Type.OPENING_BALANCE, reversal=None)
    known = set(earlier.values_list("operator_id", "reference"))

    def read(row: Row) -> Entry:
        operator = given(row.choice("operator", operators))
        return Entry(
            operator=operator,
            type=Entry.Type.OPENING_BALANCE.value,
            day=row.day("date") or operator.start - DAY,
            due_on=row.day("due"),
            amount=_amount(row, loading),
            reference=row.text("reference"),
        )

    for row, entry in loading.table(BALANCE_COLUMNS).parse(read):
        if not entry.amount or not entries.is_new(entry, entry.operator_id):
            continue
        if (entry.operator_id, entry.reference) in known:
            row.refuse("it was loaded before with other values; reverse that one first", "amount")
        loading.author.save(entry)
        loading.outcome.count("new")


def load_bank(loading: Loading) -> None:
    provider, entries = loading.provider, _Entries(loading)
    statement = read_statement(loading.source, currency=provider.currency, zone=provider.zone)
    for _, account, day, amount, payer, reference, bank_id in statement.receipts:
        payment = Entry(
            type=Entry.Type.PAYMENT.value, day=day, amount=-amount, payer=payer, reference=reference
        )
        entries.receive(payment, account, payer, bank_id)
    for what, count in statement.passed_over.items():
        loading.outcome.note(f"Passed over: {count:,} {what}.")
    for back in statement.returns:
        loading.outcome.note(
            f"Entry {back.entry} takes back a receipt of {back.amount} ({back.reference})."
            " Reverse that payment in the admin."
        )
    for mixed in statement.unclear:
        loading.outcome.note(
            f"Entry {mixed.entry}, of {mixed.amount}, mixes returns with other payments and does"
            " not give their amounts. Ask the bank for them, and record them in the admin."
        )
