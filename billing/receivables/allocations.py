"""Setting credits against debts, from a day, and undoing that."""

from datetime import date
from decimal import Decimal

from django.db import transaction
from django.db.models import Q, QuerySet

from billing.invoicing.draft_bill import lock_account
from billing.models import Allocation, Entry, Invoice
from billing.receivables.accounts import INVOICE, receivables_of
from billing.receivables.open_items import ItemKey, Room, earliest_parts
from wholesale.facts.audit import Author
from wholesale.values.money import ZERO
from wholesale.values.periods import DAY, LATEST, Period
from wholesale.values.problems import Problem, Refused

Record = Invoice | Entry
Type = Entry.Type


def check_amount(amount: Decimal, most: Decimal | None = None) -> None:
    if amount <= 0 or amount != round(amount, 2):
        raise Refused([Problem("give an amount in whole cents, above 0", column="amount")])
    if most is not None and amount > most:
        raise Refused([Problem(f"only {most} is open", column="amount")])


def signed_amount(record: Record) -> Decimal:
    return record.total if isinstance(record, Invoice) else record.amount


def first_day(record: Record) -> date:
    """On the operator's account."""
    day = record.issued_on if isinstance(record, Invoice) else record.on_account_from
    if day is None:
        raise Refused("A draft is not on the operator's account yet.")
    return day


def record_of(key: ItemKey) -> Record:
    model: type[Record] = Invoice if key[0] == INVOICE else Entry
    return model.objects.get(pk=key[1])


def sides_of(allocation: Allocation) -> tuple[Record, Record]:
    """The credit, and the debt."""
    credit = allocation.credit_entry or allocation.credit_note
    debit = allocation.invoice or allocation.debit_entry
    assert credit and debit
    return credit, debit


def other_side(allocation: Allocation, record: Record) -> Record:
    credit, debit = sides_of(allocation)
    return debit if credit == record else credit


def allocations_of(record: Record) -> QuerySet[Allocation]:
    """Those on either side of it, undone ones included."""
    if isinstance(record, Invoice):
        return Allocation.objects.filter(Q(invoice=record) | Q(credit_note=record))
    return Allocation.objects.filter(Q(debit_entry=record) | Q(credit_entry=record))


def set_against(record: Record) -> dict[Record, Decimal]:
    """Whatever stands allocated to it, and by how much."""
    standing = allocations_of(record).filter(undone_on=None)
    found: dict[Record, Decimal] = {}
    for one in standing.select_related("credit_entry", "credit_note", "debit_entry", "invoice"):
        other = other_side(one, record)
        found[other] = found.get(other, ZERO) + one.amount
    return found


def open_amount(record: Record) -> Decimal:
    """What is left of it to pay, or to set against something. Never negative."""
    standing = allocations_of(record).filter(undone_on=None).values_list("amount", flat=True)
    return abs(signed_amount(record)) - sum(standing, ZERO)


def _room(record: Record) -> Room:
    rows = allocations_of(record).values_list("day", "undone_on", "amount")
    taken = [(Period.between(day, end), amount) for day, end, amount in rows]
    return Room(abs(signed_amount(record)), taken)


@transaction.atomic
def allocate(
    credit: Record, debit: Record, *, author: Author, amount: Decimal | None = None
) -> Allocation:
    """With no amount, as much as both have open. It counts from the day that both existed.

    Any part for which there was no room then, as an allocation since undone still held it, is
    stored apart and counts from the day that there was. The first part is returned.
    """
    operator = debit.operator
    if operator is None or credit.operator_id != operator.pk:
        raise Refused("Both must be on the same operator's account.")
    if not signed_amount(credit) < 0 < signed_amount(debit):
        raise Refused("Set a payment or a credit against something that is owed.")
    lock_account(operator)
    if not (most := min(open_amount(credit), open_amount(debit))):
        raise Refused("Nothing is left of it to allocate.")
    check_amount(amount := most if amount is None else amount, most)
    sides = {
        "credit_note" if isinstance(credit, Invoice) else "credit_entry": credit,
        "invoice" if isinstance(debit, Invoice) else "debit_entry": debit,
    }
    since = max(first_day(credit), first_day(debit))
    parts = [
        Allocation(operator=operator, amount=part, day=day, **sides)
        for day, part in earliest_parts(amount, since, [_room(credit), _room(debit)])
    ]
    for part in parts:
        author.save(part)
    return parts[0]


def allocate_what_fits(
    credit: Record, debit: Record, *, author: Author, most: Decimal | None = None
) -> Decimal:
    """Gives the amount, which may be nothing. The caller holds the operator's account."""
    if credit.operator_id != debit.operator_id:
        return ZERO
    if not signed_amount(credit) < 0 < signed_amount(debit):
        return ZERO
    amount = min(open_amount(credit), open_amount(debit))
    if amount := amount if most is None else min(amount, most):
        allocate(credit, debit, amount=amount, author=author)
    return amount


@transaction.atomic
def allocate_oldest_first(credit: Record, *, author: Author, amount: Decimal | None = None) -> None:
    """With no amount, until it is used up or nothing more is owed."""
    if credit.operator is None:
        raise Refused("Say whose payment it is first.")
    lock_account(credit.operator)
    left = open_amount(credit)
    debts = [o for o in receivables_of(credit.operator).open_on(LATEST - DAY) if o.amount > 0]
    if amount is not None:
        check_amount(amount, min(left, sum((debt.amount for debt in debts), ZERO)))
        left = amount
    debts.sort(key=lambda debt: debt.item.due_on)
    # The payer is withholding what it disputes, so that is the last thing that it meant to pay.
    shares = [(debt, debt.amount - debt.disputed) for debt in debts]
    shares += [(debt, debt.disputed) for debt in debts]
    taken: dict[ItemKey, Decimal] = {}
    for debt, share in shares:
        if share := min(share, left):
            taken[debt.item.key] = taken.get(debt.item.key, ZERO) + share
            left -= share
    for key, share in taken.items():
        allocate(credit, record_of(key), amount=share, author=author)


def why_it_must_stand(allocation: Allocation) -> str:
    """Empty if staff may undo it."""
    credit, debit = sides_of(allocation)
    for one, other in (credit, debit), (debit, credit):
        if isinstance(one, Invoice):
            if one.purpose == Invoice.Purpose.CANCELLATION and one.follows == other:
                return f"This is how {one} cancels {other}, which has been issued again."
        elif one.type == Type.TRANSFER and not one.moved_from_id:
            return "This belongs to a transfer to another operator. Move that back instead."
        elif one.type in (Type.REFUND, Type.WRITE_OFF, Type.REVERSAL):
            return "This belongs to a refund, a write-off or a reversal. Reverse that instead."
    return ""


@transaction.atomic
def undo_allocation(allocation: Allocation, *, author: Author, on: date | None = None) -> None:
    """With no date it was a mistake, and is undone from its own first day."""
    lock_account(allocation.operator)
    allocation.refresh_from_db()
    is_between_documents = allocation.credit_note_id and allocation.invoice_id
    if (on is None or is_between_documents) and (why := why_it_must_stand(allocation)):
        raise Refused(why)
    if allocation.undone_on is None:
        author.update(allocation, undone_on=max(on or allocation.day, allocation.day))


def release(record: Record, *, on: date | None, author: Author) -> None:
    """From that day nothing is set against it; with none, nothing ever was."""
    for one in allocations_of(record):
        end = max(on or one.day, one.day)
        author.update(one, undone_on=min(end, one.undone_on or end))
