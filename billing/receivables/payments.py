"""Recording what is paid, refunded or written off, and reversing it."""

from datetime import date
from decimal import Decimal
from typing import Any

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
from django.utils import timezone

from billing.invoicing.draft_bill import lock_account
from billing.models import Allocation, Dispute, Entry, Invoice
from billing.receivables.allocations import (
    Record,
    allocate,
    allocate_what_fits,
    check_amount,
    first_day,
    open_amount,
    release,
    set_against,
    signed_amount,
)
from billing.receivables.naming import References
from billing.receivables.twins import twins_of
from wholesale.facts.audit import Author
from wholesale.models import Operator, Provider
from wholesale.values.money import ZERO
from wholesale.values.periods import DAY
from wholesale.values.problems import Problem, Refused, required_reason
from wholesale.values.questions import question

Type = Entry.Type


def check_not_ahead(provider: Provider, day: date, column: str = "day") -> None:
    if day > (today := provider.today()):
        raise Refused([Problem(f"{day} is after today, {today}", column=column)])


def settle_named(payment: Entry, references: References, *, author: Author) -> None:
    """Set it against what its reference names. Whatever that leaves waits for staff."""
    if payment.operator is None:
        return
    lock_account(payment.operator)
    said = [payment.reference, *payment.confirmations.values_list("reference", flat=True)]
    own = [one for text in said for one in references.own(text, payment.operator)]
    # A payer that names a credit note has taken it off what it sent.
    for credit in [*(one for one in own if signed_amount(one) < 0), payment]:
        for debt in own:
            allocate_what_fits(credit, debt, author=author)


@transaction.atomic
def receive(payment: Entry, *, author: Author, references: References | None = None) -> Entry:
    """Store a payment, and set it against what its reference names.

    Whatever that leaves, or a receipt whose payer it does not settle, waits for staff.
    """
    check_amount(-payment.amount)
    check_not_ahead(payment.provider, payment.day)
    references = references or References(payment.provider)
    payer = references.payer(payment.reference)
    if payment.operator is None:
        payment.operator = payer
    elif payer and not references.own(payment.reference, payment.operator):
        question(f"The payment from {payment.operator} quotes a reference of {payer}'s.")
    author.save(payment)
    settle_named(payment, references, author=author)
    return payment


@transaction.atomic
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
    references = References(operator.provider)
    receive(payment, author=author, references=references)
    for twin in twins_of(payment, references)[:1]:
        question(f"It may be recorded already, as {twin}.")
    return payment


@transaction.atomic
def assign_payment(
    payment: Entry, operator: Operator, *, author: Author, on: date | None = None
) -> None:
    """Say whose a waiting receipt is. It joins the account today, unless `on` says otherwise.

    The books of the days before stay as they were. Interest stops on the day that it came.
    """
    lock_account(operator)
    payment = Entry.objects.select_for_update().get(pk=payment.pk)
    if payment.operator_id or payment.type != Type.PAYMENT or hasattr(payment, "reversal"):
        raise Refused("That is not a receipt that waits for its operator.")
    if operator.provider_id != payment.provider_id:
        raise Refused(f"{operator} is not an operator of {payment.provider}.")
    check_not_ahead(payment.provider, on := on or payment.provider.today())
    if on < payment.day:
        raise Refused([Problem(f"it did not come until {payment.day}", column="day")])
    author.update(payment, operator=operator, assigned_on=on)
    settle_named(payment, References(payment.provider), author=author)


def waiting_payments(entries: QuerySet[Entry]) -> QuerySet[Entry]:
    """The queue: receipts with no operator, and payments that are not wholly allocated.

    It also has any that version 0.1.0 let in with a date still to come.
    """
    standing = Allocation.objects.filter(credit_entry=OuterRef("pk"), undone_on=None).order_by()
    used = standing.values("credit_entry").annotate(cents=Sum("amount")).values("cents")
    left = ExpressionWrapper(
        F("amount") + Coalesce(Subquery(used), 0, output_field=BigIntegerField()), BigIntegerField()
    )
    # No provider's today is later than this.
    ahead = Q(day__gt=timezone.now().date() + DAY)
    payments = entries.filter(type=Type.PAYMENT, reversal=None)
    return payments.alias(left=left).filter(Q(left__lt=0) | ahead)


def counter_entry(
    record: Record,
    type_: Type,
    *,
    amount: Decimal,
    day: date,
    reason: str,
    author: Author,
    **more: Any,
) -> Entry:
    """An entry on the other side of `record`, set against it. The caller holds the account."""
    reason = required_reason(reason)
    if day < first_day(record):
        raise Refused([Problem(f"it cannot be before {first_day(record)}", column="day")])
    entry = Entry(
        provider=record.provider,
        operator=record.operator,
        type=type_,
        day=day,
        amount=amount if signed_amount(record) < 0 else -amount,
        reference=reason,
        **more,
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
    is_write_off = isinstance(credit, Entry) and credit.type == Type.WRITE_OFF
    if signed_amount(credit) >= 0 or credit.operator is None or is_write_off:
        raise Refused("Only an operator's overpayment or credit can be refunded.")
    check_not_ahead(credit.provider, day)
    lock_account(credit.operator)
    check_amount(amount := open_amount(credit) if amount is None else amount, open_amount(credit))
    lost = credit.operator.entries.filter(type=Type.WRITE_OFF, reversal=None)
    if written_off := -lost.aggregate(total=Sum("amount", default=ZERO))["total"]:
        question(f"{credit.operator} never paid {written_off} that has been written off.")
    return counter_entry(credit, Type.REFUND, amount=amount, day=day, reason=reason, author=author)


@transaction.atomic
def write_off(
    debit: Record, *, day: date, reason: str, author: Author, amount: Decimal | None = None
) -> Entry:
    if signed_amount(debit) <= 0 or debit.operator is None:
        raise Refused("Only something that is owed can be written off.")
    check_not_ahead(debit.provider, day)
    lock_account(debit.operator)
    check_amount(amount := open_amount(debit) if amount is None else amount, open_amount(debit))
    if isinstance(debit, Invoice):
        disputes = debit.disputes.filter(status=Dispute.Status.OPEN)
        if amount > open_amount(debit) - sum(dispute.withheld for dispute in disputes):
            question(f"Some of this is in a dispute on {debit} that has not been answered.")
    return counter_entry(
        debit, Type.WRITE_OFF, amount=amount, day=day, reason=reason, author=author
    )


def take_back_write_offs(
    debt: Record, amount: Decimal, *, day: date, reason: str, author: Author
) -> None:
    """Open up to `amount` of it again, as that much was never owed and so is no bad debt."""
    today = debt.provider.today()
    for entry in reversed(set_against(debt)) if amount > 0 else ():
        if amount <= 0:
            break
        if isinstance(entry, Entry) and entry.type == Type.WRITE_OFF and entry.day <= today:
            on, was_open = max(min(day, today), entry.day), open_amount(debt)
            reverse_entry(entry, day=on, reason=reason, author=author)
            amount -= open_amount(debt) - was_open
            if amount < 0:
                on, why = max(on, first_day(debt)), entry.reference
                counter_entry(
                    debt, Type.WRITE_OFF, amount=-amount, day=on, reason=why, author=author
                )


@transaction.atomic
def reverse_entry(
    entry: Entry, *, day: date, reason: str, author: Author, mistake: bool = False
) -> Entry:
    """From that day, what it had settled is open again. A `mistake` never settled anything.

    An entry whose date is still to come can only be a mistake, and is reversed on that date.
    """
    entry = lock_entry(entry)
    if entry.type == Type.REVERSAL or hasattr(entry, "reversal"):
        raise Refused("That is a reversal, or has one already.")
    if entry.type == Type.TRANSFER:
        raise Refused("A transfer is not reversed. Move it back instead.")
    if entry.day > entry.provider.today():
        day, mistake = entry.day, True
    else:
        check_not_ahead(entry.provider, day)
    take_back_write_offs(entry, entry.amount, day=day, reason=reason, author=author)
    if mistake and (seen := entry.confirmations.first()):
        question(f"It is also in {seen.load.file_name}, which will not bring it in again.")
    return cancel_entry(
        entry, Type.REVERSAL, day=day, reason=reason, author=author, mistake=mistake
    )


def lock_entry(entry: Entry) -> Entry:
    """As it now stands, with its operator's account held."""
    if operator := Entry.objects.get(pk=entry.pk).operator:
        lock_account(operator)
    return Entry.objects.select_for_update().get(pk=entry.pk)


def cancel_entry(
    entry: Entry, by: Type, *, day: date, reason: str, author: Author, mistake: bool
) -> Entry:
    """Take it off its account, by a reversal or a transfer. The caller has locked it."""
    reopened, author = list(set_against(entry)), author.because(reason)
    release(entry, on=None if mistake else day, author=author)
    undoing = counter_entry(
        entry,
        by,
        amount=abs(entry.amount),
        day=day,
        reason=reason,
        author=author,
        reverses=entry,
        mends_mistake=mistake,
    )
    if entry.operator and entry.type == Type.PAYMENT and reopened:
        # The right payment may have been recorded first, and found no room.
        references = References(entry.provider)
        waiting = waiting_payments(entry.operator.entries.all()).order_by("day", "pk")
        for payment in waiting.filter(day__lte=entry.provider.today()):
            for debt in references.own(payment.reference, entry.operator):
                if debt in reopened:
                    allocate_what_fits(payment, debt, author=author)
    return undoing
