"""Reading operators' accounts, in four queries however many there are."""

from collections import defaultdict
from collections.abc import Iterable

from billing.models import Allocation, Dispute, Entry, Invoice
from billing.receivables.open_items import AccountItem, ItemKey, Match, Receivables, Withholding
from wholesale.models import Operator
from wholesale.values.periods import Period

INVOICE, ENTRY = "invoice", "entry"


def key_of(record: Invoice | Entry) -> ItemKey:
    return INVOICE if isinstance(record, Invoice) else ENTRY, record.pk


def item_of(record: Invoice | Entry) -> AccountItem:
    key = key_of(record)
    if isinstance(record, Invoice):
        assert record.issued_on and record.due_on
        return AccountItem(
            record.issued_on, key, record.type, record.number, record.total, record.due_on
        )
    day, reference = record.on_account_from, record.reference
    if record.received_on != day:
        reference = f"{reference} (received {record.received_on})".lstrip()
    return AccountItem(day, key, record.type, reference, record.amount, record.due_on or day)


def receivables_of(operator: Operator) -> Receivables:
    return receivables_by_operator([operator])[operator.pk]


def receivables_by_operator(operators: Iterable[Operator]) -> dict[int, Receivables]:
    ids = [operator.pk for operator in operators]
    items, matches, withholdings = defaultdict(list), defaultdict(list), defaultdict(list)
    for i in (
        Invoice.objects.issued()
        .filter(operator__in=ids)
        .defer("seller", "buyer")
        .order_by("sequence")
    ):
        items[i.operator_id].append(item_of(i))
    for e in Entry.objects.filter(operator__in=ids).order_by("pk"):
        items[e.operator_id or 0].append(item_of(e))
    for a in Allocation.objects.filter(operator__in=ids):
        credit, debit = (
            _key(a.credit_note_id, a.credit_entry_id),
            _key(a.invoice_id, a.debit_entry_id),
        )
        matches[a.operator_id].append(
            Match(credit, debit, a.amount, Period.between(a.day, a.undone_on))
        )
    disputes = Dispute.objects.filter(invoice__operator__in=ids).values_list(
        "invoice__operator", "invoice", "withheld", "raised_on", "closed_on"
    )
    for operator, invoice, amount, raised_on, closed_on in disputes:
        period = Period.between(raised_on, closed_on)
        withholdings[operator].append(Withholding((INVOICE, invoice), amount, period))
    return {
        # An opening balance leads its day. After it, invoices come before what pays them.
        pk: Receivables(
            sorted(items[pk], key=lambda i: (i.day, i.type != Entry.Type.OPENING_BALANCE)),
            matches[pk],
            withholdings[pk],
        )
        for pk in ids
    }


def _key(invoice: int | None, entry: int | None) -> ItemKey:
    return (INVOICE, invoice) if invoice else (ENTRY, entry or 0)
