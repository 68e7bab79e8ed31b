"""Charges and credits that staff put on the next bill."""

from datetime import date
from decimal import Decimal

from billing.models import Charge, ManualCharge
from billing.rating.account import MANUAL
from billing.rules.charges import LINE
from orders.models import Service
from wholesale.audit import Author
from wholesale.changes import Marks, changing
from wholesale.models import Operator
from wholesale.money import ZERO
from wholesale.periods import EARLIEST
from wholesale.problems import Problem, Refused, required_reason


def add_manual_charge(
    *,
    operator: Operator,
    amount: Decimal,
    reason: str,
    author: Author,
    service: Service | None = None,
    day: date | None = None,
) -> ManualCharge:
    """A negative amount is a goodwill credit, which is set against no charge."""
    with changing(operator.provider) as marks:
        manual = ManualCharge(operator=operator, service=service, amount=amount, reason=reason)
        return _store(manual, day, author, marks)


def credit_charge(
    charge: Charge, *, reason: str, author: Author, amount: Decimal | None = None
) -> ManualCharge:
    """Give back part of a billed charge or, with no amount, all that is left of it."""
    operator = charge.invoice.operator
    with changing(operator.provider) as marks:
        if not charge.invoice.is_issued:
            raise Refused("Only an issued charge can be credited. Mend what lies behind a draft.")
        left = creditable(charge)
        if left <= 0:
            raise Refused("Nothing is left of this charge to credit.")
        amount = left if amount is None else amount
        if not 0 < amount <= left:
            raise Refused([Problem(f"it must be above 0, and at most {left}", column="amount")])
        credit = ManualCharge(
            operator=operator, service=charge.service, credits=charge, amount=-amount, reason=reason
        )
        return _store(credit, None, author, marks)


def creditable(charge: Charge) -> Decimal:
    """What stands billed under the charge's key, less what staff have credited of it."""
    operator = charge.invoice.operator
    same = Charge.objects.filter(
        invoice__in=list(operator.invoices.issued().values_list("pk", flat=True)),
        service=charge.service_id,
        source=charge.source,
        key=charge.key,
        credit=None,
    )
    rows = list(same)
    credits = list(ManualCharge.objects.filter(credits__in=rows, void=False))
    left = sum((row.amount for row in rows), ZERO) + sum(credit.amount for credit in credits)
    if charge.corrects_id or sum(row.corrects_id is None for row in rows) == 1:
        return left
    # A price change splits an interval into charges that share a key. Each is credited alone.
    return min(left, charge.amount + sum(c.amount for c in credits if c.credits_id == charge.pk))


def void_manual_charge(manual: ManualCharge, *, author: Author) -> None:
    """If it has been billed, the next bill reverses it."""
    with changing(manual.operator.provider) as marks:
        if author.update(manual, void=True):
            _mark(manual, marks)


def _store(manual: ManualCharge, day: date | None, author: Author, marks: Marks) -> ManualCharge:
    manual.reason = required_reason(manual.reason)
    if not manual.amount or manual.amount != round(manual.amount, 2):
        raise Refused([Problem("give an amount in whole cents, other than 0", column="amount")])
    manual.day, manual.created_by = day or manual.operator.provider.today(), author.user
    author.because(manual.reason).save(manual)
    _mark(manual, marks)
    return manual


def _mark(manual: ManualCharge, marks: Marks) -> None:
    charge = manual.credits
    if charge is None:
        marks.account(manual.operator_id, EARLIEST, MANUAL)
        return
    since = min(charge.anchor or charge.start, charge.invoice.month)
    if charge.source == LINE and charge.service_id:
        marks.services([(manual.operator_id, charge.service_id, since)])
    else:
        marks.account(manual.operator_id, since, charge.source)
