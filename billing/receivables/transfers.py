"""Putting money on the right account: a receipt, a payment counted twice, or a whole balance.

Nothing that is in the books is altered. Each move is a pair of entries, on the day of the move.
"""

from datetime import date
from decimal import Decimal

from django.db import transaction

from billing.invoicing.draft_bill import lock_account
from billing.models import Confirmation, Entry, Invoice
from billing.receivables.accounts import item_of, receivables_of
from billing.receivables.allocations import (
    Record,
    allocate_what_fits,
    first_day,
    open_amount,
    record_of,
    set_against,
)
from billing.receivables.naming import References
from billing.receivables.payments import (
    assign_payment,
    cancel_entry,
    check_not_ahead,
    counter_entry,
    lock_entry,
    settle_named,
    take_back_write_offs,
)
from billing.receivables.twins import BANK, source_of, twins_of
from wholesale.facts.audit import Author
from wholesale.models import Operator
from wholesale.values.money import ZERO
from wholesale.values.problems import Problem, Refused
from wholesale.values.questions import question

Type = Entry.Type


def _lock_both(source: Operator, target: Operator, day: date) -> None:
    if source == target or source.provider_id != target.provider_id:
        cause = f"choose another operator of {source.provider}"
        raise Refused([Problem(cause, column="operator")])
    check_not_ahead(source.provider, day)
    for operator in sorted((source, target), key=lambda one: one.pk):
        lock_account(operator)


def _standing_payment(payment: Entry) -> Entry:
    payment = lock_entry(payment)
    if payment.type != Type.PAYMENT or hasattr(payment, "reversal"):
        raise Refused(f"{payment} is no payment, or has been reversed or moved.")
    for other in set_against(payment):
        if isinstance(other, Entry) and other.type == Type.REFUND:
            raise Refused(f"Some of it has been refunded. Reverse that first: {other}.")
    return payment


@transaction.atomic
def move_payment(
    payment: Entry, operator: Operator, *, day: date, reason: str, author: Author
) -> Entry:
    """Give a receipt to the operator whose it is. It never settled anything of the other's.

    The wrong operator reads the reason. Gives the payment as it stands on the right account.
    """
    if (wrong := Entry.objects.get(pk=payment.pk).operator) is None:
        raise Refused("It is on no operator's account. Say whose it is instead.")
    _lock_both(wrong, operator, day)
    payment = _standing_payment(payment)
    leaving = cancel_entry(
        payment, Type.TRANSFER, day=day, reason=reason, author=author, mistake=True
    )
    same = ("provider", "type", "amount", "reference", "payer", "payer_account", "load")
    arrived = Entry(
        operator=operator,
        day=day,
        moved_from=leaving,
        first_received_on=payment.received_on,
        **{name: getattr(payment, name) for name in same},
    )
    (author := author.because(reason)).save(arrived)
    payment.confirmations.update(payment=arrived)
    settle_named(arrived, References(payment.provider), author=author)
    return arrived


@transaction.atomic
def count_once(payment: Entry, twin: Entry, *, author: Author) -> Entry:
    """Two entries are one payment. One is reversed today as a mistake, and the other returned.

    Where their amounts differ the bank is believed. Otherwise the one on an account stays.
    """
    for operator in Operator.objects.filter(entries__in=[payment, twin]).order_by("pk"):
        lock_account(operator)
    payment, twin = _standing_payment(payment), _standing_payment(twin)
    references, today = References(payment.provider), payment.provider.today()
    if twin not in (one.payment for one in twins_of(payment, references)):
        raise Refused("Those two are too unlike to be one payment. Reverse the wrong one instead.")
    if payment.operator and twin.operator and payment.operator != twin.operator:
        raise Refused("They are on two operators' accounts. Move or reverse the wrong one first.")
    differ = payment.amount != twin.amount
    kept, extra = sorted(
        (payment, twin),
        key=lambda one: (differ and source_of(one) != BANK, one.operator is None, one.pk),
    )
    settled, reason = set_against(extra), "Recorded twice"
    day = max(today, extra.day)
    cancel_entry(extra, Type.REVERSAL, day=day, reason=reason, author=author, mistake=True)
    extra.confirmations.update(payment=kept)
    confirm(kept, extra, references, author=(author := author.because(reason)))
    for debt, amount in settled.items():
        allocate_what_fits(kept, debt, most=amount, author=author)
    return kept


def confirm(payment: Entry, told: Entry, references: References, *, author: Author) -> None:
    """`told` is the same payment, as another source gives it, which may say more of it."""
    if told.load:
        same = ("load", "fingerprint", "day", "reference", "payer", "payer_account")
        Confirmation.objects.create(payment=payment, **{n: getattr(told, n) for n in same})
    if payment.operator is None and told.operator:
        assign_payment(payment, told.operator, author=author)
        payment.refresh_from_db()
    elif open_amount(payment):
        settle_named(payment, references, author=author)


@transaction.atomic
def move_balance(source: Operator, target: Operator, *, day: date, author: Author) -> Decimal:
    """Move all that is open, as in a merger, and give its sum. It may be done again later.

    Each item keeps its due date, and can be paid under its old reference. What is in dispute
    stays, since the answer may be a credit note to the operator that was invoiced.
    """
    _lock_both(source, target, day)
    books, moved = receivables_of(source), ZERO
    today = source.provider.today()
    for item, _, disputed, *_ in books.open_on(today):
        record, name = record_of(item.key), item.reference or item.type.replace("-", " ")
        if disputed:
            question(f"{disputed} of {name} is in dispute, and stays with {source} for now.")
        if (amount := open_amount(record) - disputed) <= 0:
            continue
        # What came after the day of the merger cannot leave before it came.
        on = max([day, item.day, *(d for d in books.change_days(item.key) if d <= today)])
        moved += _move(record, target, amount, on, author).amount
    return moved


def _move(record: Record, target: Operator, amount: Decimal, on: date, author: Author) -> Entry:
    """Gives it as it stands on the other account. The caller holds both."""
    item, source = item_of(record), record.operator
    assert source
    name = (item.reference or item.type.replace("-", " "))[:100]
    reason = f"{name} to {target.name[:100]}"
    leaving = counter_entry(
        record, Type.TRANSFER, amount=amount, day=on, reason=reason, author=author
    )
    arrived = Entry(
        provider=target.provider,
        operator=target,
        type=Type.TRANSFER,
        day=on,
        due_on=item.due_on,
        amount=-leaving.amount,
        reference=f"{name} from {source.name[:100]}",
        moved_from=leaving,
    )
    author.because(f"Moved from {source}").save(arrived)
    return arrived


def moved_parts(debt: Invoice) -> list[Entry]:
    """What has moved of it, as it stands on other operators' accounts."""
    entries = [one for one in set_against(debt) if isinstance(one, Entry)]
    return list(Entry.objects.filter(moved_from__in=entries, amount__gt=0).order_by("pk"))


@transaction.atomic
def send_after(note: Invoice, debt: Entry, *, author: Author) -> None:
    """A credit note follows what it corrects to another operator, as far as that is unpaid."""
    assert debt.operator
    if (on := max(first_day(note), debt.day)) > note.provider.today():
        return  # No entry is dated ahead, so it waits for staff to move the balance.
    _lock_both(note.operator, debt.operator, on)
    short = open_amount(note) - open_amount(debt)
    take_back_write_offs(debt, short, day=on, reason=author.reason, author=author)
    if amount := min(open_amount(note), open_amount(debt)):
        allocate_what_fits(_move(note, debt.operator, amount, on, author), debt, author=author)
