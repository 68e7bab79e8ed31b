"""Loading payments, bank statements and the balances owed at go-live."""

import hashlib
from collections import Counter
from decimal import Decimal

from billing.models import Confirmation, Entry
from billing.receivables.accounts import item_of
from billing.receivables.allocations import open_amount, set_against
from billing.receivables.camt import read_statement
from billing.receivables.naming import References
from billing.receivables.payments import receive
from billing.receivables.transfers import confirm
from billing.receivables.twins import twins_of
from wholesale.facts.loading import Loading
from wholesale.tables import BadCell, Columns, Row, given
from wholesale.values.periods import DAY
from wholesale.values.questions import question

PAYMENT_COLUMNS = Columns(("operator", "date", "amount"), ("reference", "currency"))
BALANCE_COLUMNS = Columns(("operator", "amount"), ("date", "due", "reference", "currency"))
_RECEIPT_HEADER = ("Date", "Amount", "Payer", "Reference", "Operator", "What becomes of it")
_MOST_LISTED = 2000


class _Entries:
    """A file loaded twice counts once, and two equal rows in one file count twice.

    A row is known by what it says, and by how many rows before it in its file said the same.
    """

    def __init__(self, loading: Loading) -> None:
        self._loading, self._seen = loading, Counter[str]()
        confirmed = Confirmation.objects.filter(payment__provider=loading.provider)
        self._stored = {
            *loading.provider.entries.values_list("fingerprint", flat=True),
            *confirmed.values_list("fingerprint", flat=True),
        }

    def is_new(self, entry: Entry, *identity: object) -> bool:
        said = repr([entry.type, str(entry.day), f"{entry.amount:.2f}", entry.reference, *identity])
        self._seen[said] += 1
        entry.fingerprint = hashlib.sha256(f"{said} {self._seen[said]}".encode()).hexdigest()
        entry.provider, entry.load = self._loading.provider, self._loading.record
        if entry.fingerprint in self._stored:
            self._loading.outcome.count("unchanged")
        return entry.fingerprint not in self._stored


def _receive_all(loading: Loading, payments: list[Entry]) -> None:
    """Those that are recorded already are found first, or another row might be taken for them."""
    references, outcome, done = References(loading.provider), loading.outcome, {}
    for place, told in enumerate(payments):
        if (twins := twins_of(told, references)) and (twin := twins[0]).is_certain:
            said = f"Not counted again: it is {twin}."
            confirm(twin.payment, told, references, author=loading.author)
            outcome.count("recorded already")
            done[place] = twin.payment.operator, said
    for place, told in enumerate(payments):
        if place not in done:
            said = _receive(loading, told, references)
            done[place] = told.operator, said
    outcome.header = _RECEIPT_HEADER
    for place, told in enumerate(payments[:_MOST_LISTED]):
        operator, said = done[place]
        day = told.day.strftime("%d\xa0%b\xa0%Y")
        cells = day, f"{-told.amount:.2f}", told.payer, told.reference, operator or "", said
        outcome.rows.append([str(cell) for cell in cells])
    if len(payments) > _MOST_LISTED:
        outcome.note(f"Only the first {_MOST_LISTED:,} payments are listed.")


def _receive(loading: Loading, payment: Entry, references: References) -> str:
    """Store it, and say what became of it."""
    doubt = ""
    if twins := twins_of(payment, references):
        doubt = f" It may be {twins[0]}."
        question(f"The payment of {-payment.amount:.2f} on {payment.day} may be {twins[0]}.")
    if twins and payment.operator is None:
        loading.author.save(payment)  # Until staff have looked, it is on nobody's account.
    else:
        receive(payment, author=loading.author, references=references)
    if payment.operator is None:
        loading.outcome.count("queried" if twins else "waiting for an operator")
        return f"Waits for staff.{doubt}"
    loading.outcome.count("new")
    settled = [
        f"{amount} of {item_of(debt).reference}" for debt, amount in set_against(payment).items()
    ]
    said = [f"Settles {', '.join(settled)}."] if settled else []
    if left := open_amount(payment):
        said.append(f"{left:.2f} waits to be allocated.")
    return " ".join(said) + doubt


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

    payments, today = [], loading.provider.today()
    for row, payment in loading.table(PAYMENT_COLUMNS).parse(read):
        if not entries.is_new(payment, payment.operator_id):
            continue
        if payment.day > today:
            row.refuse(f"{payment.day} is after today, {today}", "date")
        payments.append(payment)
    loading.problems.refuse_if_any()
    _receive_all(loading, payments)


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
        assert entry.operator
        if entry.day > max(loading.provider.today(), entry.operator.start):
            row.refuse(f"{entry.day} is after today, and after the first day billed", "date")
        loading.author.save(entry)
        loading.outcome.count("new")


def load_bank(loading: Loading) -> None:
    provider, entries = loading.provider, _Entries(loading)
    statement = read_statement(loading.source, currency=provider.currency, zone=provider.zone)
    payments, today = [], provider.today()
    for receipt in statement.receipts:
        same = {n: getattr(receipt, n) for n in ("day", "payer", "payer_account", "reference")}
        payment = Entry(type=Entry.Type.PAYMENT.value, amount=-receipt.amount, **same)
        if not entries.is_new(payment, receipt.account, receipt.payer, receipt.bank_id):
            continue
        if payment.day > today:
            cause = f"its date, {payment.day}, is after today, {today}"
            loading.source.refuse(f"at entry {receipt.entry}: {cause}")
        payments.append(payment)
    _receive_all(loading, payments)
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
