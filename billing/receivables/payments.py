"""Recording what is paid, refunded or written off, and setting credits against debts."""

from datetime import date
from decimal import Decimal

from django.db import transaction
from django.db.models import (
    BigIntegerField,
    ExpressionWrapper,
    F,
    OuterRef,
    Q,
    QuerySet,
    Subquery,
    Sum,
)
from django.db.models.functions import Coalesce

from billing.invoicing.draft_bill import lock_account
from billing.models import Allocation, Entry, Invoice
from billing.receivables.accounts import INVOICE, receivables_of
from billing.rules.references import sequences_in
from wholesale.facts.audit import Author
from wholesale.models import Operator, Provider
from wholesale.values.money import ZERO
from wholesale.values.periods import DAY, LATEST
from wholesale.values.problems import Problem, Refused, required_reason

Record = Invoice | Entry
Type = Entry.Type


def _check_amount(amount: Decimal, most: Decimal | None = None) -> None:
    if amount <= 0 or amount != round(amount, 2):
        raise Refused([Problem("give an amount in whole cents, above 0", column="amount")])
    if most is not None and amount > most:
        raise Refused([Problem(f"only {most} is open", column="amount")])


def signed_amount(record: Record) -> Decimal:
    return record.total if isinstance(record, Invoice) else record.amount


def _day(record: Record) -> date:
    day = record.issued_on if isinstance(record, Invoice) else record.day
    if day is None:
        raise Refused("A draft is not on the operator's account yet.")
    return day


def allocations_of(record: Record) -> QuerySet[Allocation]:
    """Those on either side of it, undone ones included."""
    if isinstance(record, Invoice):
        return Allocation.objects.filter(Q(invoice=record) | Q(credit_note=record))
    return Allocation.objects.filter(Q(debit_entry=record) | Q(credit_entry=record))


def open_amount(record: Record) -> Decimal:
    """What is left of it to pay, or to set against something. Never negative."""
    standing = allocations_of(record).filter(undone_on=None).values_list("amount", flat=True)
    return abs(signed_amount(record)) - sum(standing, ZERO)


@transaction.atomic
def allocate(
    credit: Record, debit: Record, *, author: Author, amount: Decimal | None = None
) -> Allocation:
    """With no amount, as much as both have open. It counts from the day that both existed."""
    operator = debit.operator
    if operator is None or credit.operator_id != operator.pk:
        raise Refused("Both must be on the same operator's account.")
    if not signed_amount(credit) < 0 < signed_amount(debit):
        raise Refused("Set a payment or a credit against something that is owed.")
    lock_account(operator)
    if not (most := min(open_amount(credit), open_amount(debit))):
        raise Refused("Nothing is left of it to allocate.")
    _check_amount(amount := most if amount is None else amount, most)
    # Not before an earlier allocation let go, or some past date would count that amount twice.
    undone = (allocations_of(credit) | allocations_of(debit)).values_list("undone_on", flat=True)
    sides = {
        "credit_note" if isinstance(credit, Invoice) else "credit_entry": credit,
        "invoice" if isinstance(debit, Invoice) else "debit_entry": debit,
    }
    day = max(_day(credit), _day(debit), *filter(None, undone))
    allocation = Allocation(operator=operator, amount=amount, day=day, **sides)
    author.save(allocation)
    return allocation


@transaction.atomic
def undo_allocation(allocation: Allocation, *, author: Author, on: date | None = None) -> None:
    """With no date it was a mistake, and is undone from its own first day."""
    lock_account(allocation.operator)
    allocation.refresh_from_db()
    entries = filter(None, (allocation.credit_entry, allocation.debit_entry))
    if on is None and any(
        entry.type not in (Type.PAYMENT, Type.OPENING_BALANCE) for entry in entries
    ):
        raise Refused("This belongs to a refund, a write-off or a reversal. Reverse that instead.")
    if allocation.undone_on is None:
        author.update(allocation, undone_on=max(on or allocation.day, allocation.day))


@transaction.atomic
def allocate_oldest_first(credit: Record, *, author: Author) -> None:
    if credit.operator is None:
        raise Refused("Say whose payment it is first.")
    lock_account(credit.operator)
    debts = (o.item for o in receivables_of(credit.operator).open_on(LATEST - DAY) if o.amount > 0)
    for item in sorted(debts, key=lambda item: item.due_on):
        if open_amount(credit):
            model: type[Record] = Invoice if item.key[0] == INVOICE else Entry
            allocate(credit, model.objects.get(pk=item.key[1]), author=author)


def invoices_named(provider: Provider, reference: str) -> list[Invoice]:
    """A reissued invoice is paid under either number."""
    issued = provider.invoices.issued()
    numbers = {
        number: sequence or 0 for number, sequence in issued.values_list("number", "sequence")
    }
    sequences = sequences_in(reference, numbers)
    found = {
        i.sequence: i for i in issued.filter(sequence__in=sequences).select_related("operator")
    }
    return [_latest_issue(found[sequence]) for sequence in sequences if sequence in found]


def _latest_issue(invoice: Invoice) -> Invoice:
    while later := invoice.followers.filter(purpose=Invoice.Purpose.REISSUE).first():
        invoice = later
    return invoice


@transaction.atomic
def receive(payment: Entry, *, author: Author) -> Entry:
    """Store a payment, and set it against the invoices that its reference names.

    Whatever that leaves, or a receipt whose payer it does not settle, waits for staff.
    """
    _check_amount(-payment.amount)
    named = invoices_named(payment.provider, payment.reference)
    if payment.operator is None and len({invoice.operator_id for invoice in named}) == 1:
        payment.operator = named[0].operator
    author.save(payment)
    own = [invoice for invoice in named if invoice.operator_id == payment.operator_id]
    if payment.operator and own:
        lock_account(payment.operator)
    # A payer that names a credit note has taken it off what it sent.
    credits: list[Invoice | Entry] = [invoice for invoice in own if invoice.total < 0]
    for credit in [*credits, payment]:
        for invoice in own:
            if invoice.total > 0 and open_amount(credit) and open_amount(invoice):
                allocate(credit, invoice, author=author)
    return payment


def record_payment(
    operator: Operator, *, day: date, amount: Decimal, author: Author, reference: str = ""
) -> Entry:
    payment = Entry(
        provider=operator.provider,
        operator=operator,
        type=Type.PAYMENT,
        day=day,
        amount=-amount,
        reference=reference,
    )
    return receive(payment, author=author)


@transaction.atomic
def assign_payment(payment: Entry, operator: Operator, *, author: Author) -> None:
    """Say whose a waiting receipt is."""
    payment = Entry.objects.select_for_update().get(pk=payment.pk)
    if payment.operator_id or payment.type != Type.PAYMENT or hasattr(payment, "reversal"):
        raise Refused("That is not a receipt that waits for its operator.")
    if operator.provider_id != payment.provider_id:
        raise Refused(f"{operator} is not an operator of {payment.provider}.")
    payment.operator = operator
    receive(payment, author=author)


def waiting_payments(entries: QuerySet[Entry]) -> QuerySet[Entry]:
    """The queue: receipts with no operator, and payments that are not wholly allocated."""
    standing = Allocation.objects.filter(credit_entry=OuterRef("pk"), undone_on=None).order_by()
    used = standing.values("credit_entry").annotate(cents=Sum("amount")).values("cents")
    left = ExpressionWrapper(
        F("amount") + Coalesce(Subquery(used), 0, output_field=BigIntegerField()), BigIntegerField()
    )
    return entries.filter(type=Type.PAYMENT, reversal=None).alias(left=left).filter(left__lt=0)


def _counter_entry(
    record: Record, type_: Type, *, amount: Decimal, day: date, reason: str, author: Author
) -> Entry:
    """An entry on the other side of `record`, set against it."""
    reason = required_reason(reason)
    if day < _day(record):
        raise Refused([Problem(f"it cannot be before {_day(record)}", column="day")])
    entry = Entry(
        provider=record.provider,
        operator=record.operator,
        type=type_,
        day=day,
        amount=amount if signed_amount(record) < 0 else -amount,
        reference=reason,
        reverses=record if type_ == Type.REVERSAL and isinstance(record, Entry) else None,
    )
    author.because(reason).save(entry)
    if record.operator:
        credit, debit = (record, entry) if entry.amount > 0 else (entry, record)
        allocate(credit, debit, author=author.because(reason))
    return entry


@transaction.atomic
def refund(
    credit: Record, *, day: date, reason: str, author: Author, amount: Decimal | None = None
) -> Entry:
    """Money sent back, of an overpayment or a credit note."""
    if signed_amount(credit) >= 0 or credit.operator is None:
        raise Refused("Only an operator's overpayment or credit can be refunded.")
    lock_account(credit.operator)
    _check_amount(amount := open_amount(credit) if amount is None else amount, open_amount(credit))
    return _counter_entry(credit, Type.REFUND, amount=amount, day=day, reason=reason, author=author)


@transaction.atomic
def write_off(
    debit: Record, *, day: date, reason: str, author: Author, amount: Decimal | None = None
) -> Entry:
    if signed_amount(debit) <= 0 or debit.operator is None:
        raise Refused("Only something that is owed can be written off.")
    lock_account(debit.operator)
    _check_amount(amount := open_amount(debit) if amount is None else amount, open_amount(debit))
    return _counter_entry(
        debit, Type.WRITE_OFF, amount=amount, day=day, reason=reason, author=author
    )


@transaction.atomic
def reverse_entry(entry: Entry, *, day: date, reason: str, author: Author) -> Entry:
    """A bounced or mistaken entry. From that day, what it had settled is open again."""
    if entry.operator:
        lock_account(entry.operator)
    entry = Entry.objects.select_for_update().get(pk=entry.pk)
    if entry.type == Type.REVERSAL or hasattr(entry, "reversal"):
        raise Refused("That is a reversal, or has one already.")
    for allocation in allocations_of(entry).filter(undone_on=None):
        undo_allocation(allocation, on=day, author=author.because(reason))
    amount = abs(entry.amount)
    return _counter_entry(
        entry, Type.REVERSAL, amount=amount, day=day, reason=reason, author=author
    )
