"""Charges that are stored as staff entered them, and so need no arithmetic."""

from collections.abc import Iterator

from billing.mechanisms.account import Account, SourceCharges
from billing.mechanisms.manual.working import LateWorking, ManualWorking
from billing.mechanisms.mechanism import Mechanism
from billing.models import LateCharge
from billing.rules.charges import Owed
from pricing.rules.kinds import Kind
from wholesale.values.periods import DAY, Period

MANUAL, LATE = "manual", "late"


def manual_charges(account: Account) -> Iterator[SourceCharges]:
    entered = account.operator.manual_charges.filter(credits=None, void=False)
    charges = [
        Owed(
            key=str(manual.pk),
            kind=Kind.MANUAL,
            item="",
            description=manual.reason,
            period=Period.through(manual.day, manual.day),
            unit_price=manual.amount,
            amount=manual.amount,
            service=manual.service_id,
            working=ManualWorking(reason=manual.reason).stored(),
        )
        for manual in entered.exclude(waits=True, day__gt=account.cutoff).order_by("pk")
    ]
    yield SourceCharges(MANUAL, charges)


def late_charges(account: Account) -> Iterator[SourceCharges]:
    chosen = LateCharge.objects.filter(invoice__operator=account.operator, void=False)
    charges = [
        Owed(
            key=str(late.pk),
            kind=Kind.INTEREST,
            item=late.type,
            description=str(late),
            period=Period.through(
                min((late.invoice.due_on or late.through) + DAY, late.through), late.through
            ),
            unit_price=late.amount,
            amount=late.amount,
            working=LateWorking(sum=late.working, invoice=late.invoice.number).stored(),
        )
        for late in chosen.select_related("invoice").order_by("pk")
    ]
    yield SourceCharges(LATE, charges)


MECHANISM = Mechanism(sources=[late_charges, manual_charges])
