"""Charges and credits that staff put on the next bill."""

from datetime import date
from decimal import Decimal
from functools import partial

from django.db.models import Q

from billing.invoicing.issue_dates import next_cutoff
from billing.ledger.billed import billed_rows, credits_by_source, other_runs, stand_in_for
from billing.ledger.scope import Scope
from billing.mechanisms.manual.mechanism import MANUAL
from billing.models import Bill, Charge, ManualCharge
from billing.rating.reductions import Reductions
from billing.rules.charges import LINE
from billing.rules.ledger import left_to_credit, taken_off
from orders.actions.name_line import check_line, name_line
from orders.models import Service
from wholesale.facts.audit import Author
from wholesale.facts.changes import Marks, changing
from wholesale.models import Operator
from wholesale.values.money import ZERO
from wholesale.values.periods import DAY, EARLIEST, month_of, quarter_of
from wholesale.values.problems import Problem, Refused, required_reason
from wholesale.values.questions import question

_NO_SUCH_SERVICE = Problem("This operator has had no such service.", column="service")


def service_named(operator: Operator, reference: str) -> Service | None:
    """None for no reference. An unknown one is refused just as another operator's will be."""
    service = operator.provider.services.filter(reference=reference).first()
    if reference and not service:
        raise Refused([_NO_SUCH_SERVICE])
    return service


def add_manual_charge(
    *,
    operator: Operator,
    amount: Decimal,
    reason: str,
    author: Author,
    service: Service | None = None,
    day: date | None = None,
    line: str = "",
) -> ManualCharge:
    """A negative amount is a goodwill credit, which is set against no charge.

    With a `day`, it waits for the first bill whose cut-off is on or after that. `line` is
    a number or circuit id as it was typed, in place of `service`.
    """
    with changing(operator.provider) as marks:
        if line:
            service = name_line(operator, line, day)
        if service:
            check_line(operator, service)
        manual = ManualCharge(operator=operator, service=service, amount=amount, reason=reason)
        manual.waits = day is not None
        if day and day > (cutoff := next_cutoff(operator)):
            question(
                f"It is dated {day}, after the next bill's cut-off, {cutoff}. It will wait for the"
                f" bill for {month_of(day - DAY).end:%Y-%m}."
            )
        return _store(manual, day, author, marks)


def credit_charge(
    charge: Charge, *, reason: str, author: Author, amount: Decimal | None = None
) -> ManualCharge:
    """Give back part of a billed charge or, with no amount, all that is left of it."""
    operator = charge.invoice.operator
    with changing(operator.provider) as marks:
        if not charge.invoice.is_issued:
            raise Refused("Only an issued charge can be credited. Mend what lies behind a draft.")
        left, offered = _left_of(charge), creditable(charge)
        if (offered if amount is None else left) <= 0:
            raise Refused(
                "Nothing is left of this charge to credit, after what was given back on it."
            )
        amount = offered if amount is None else amount
        if not 0 < amount <= left:
            raise Refused([Problem(f"it must be above 0, and at most {left}", column="amount")])
        if amount > offered:
            question(
                f"Only {offered} is left of this correction. The rest of the {amount} comes off"
                " the charge that it corrects."
            )
        credit = ManualCharge(
            operator=operator, service=charge.service, credits=charge, amount=-amount, reason=reason
        )
        return _store(credit, None, author, marks)


def creditable(charge: Charge) -> Decimal:
    """All that is left of it. Of a correction, that is no more than it added."""
    left = _left_of(charge)
    if not charge.corrects_id or charge.amount <= 0:
        return left
    return max(min(left, charge.amount + _credited(charge)), ZERO)


def _credited(charge: Charge) -> Decimal:
    return sum((credit.amount for credit in charge.credits.filter(void=False)), ZERO)


def _left_of(charge: Charge) -> Decimal:
    """What stands billed under the charge's key, less its credits, discounts and rebates."""
    operator, source, service = charge.invoice.operator, charge.source, charge.service_id
    if (last := Bill.objects.last_issued(operator)) is None:
        return ZERO
    scope = Scope(operator=operator, cutoff=last.month, previous=last)
    since = quarter_of(charge.anchor or charge.start).start
    beside = Q(service=service) if source == LINE else Q(service=service, order=charge.order_id)
    if not (stand_in := stand_in_for(scope, source)):
        beside = Q(service=service, key=charge.key)
    billed, credits = list(billed_rows(scope, source, since, beside)), credits_by_source(scope)
    given = partial(Reductions(scope, as_billed=True).on, source, service)
    key = service, charge.key
    left = left_to_credit(key, billed, credits[source], stand_in=stand_in, given=given)

    runs = [row for row in billed if row.id == charge.pk]
    if (
        charge.corrects_id
        or not runs
        or not other_runs(lambda name: getattr(charge, name)).exists()
    ):
        return left
    # A price change splits an interval into charges that share a key. Each is credited alone.
    run = runs[0].as_owed()
    off = given(run) + taken_off(run, (row.as_owed() for row in billed))
    return max(min(left, charge.amount - off + _credited(charge)), ZERO)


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
