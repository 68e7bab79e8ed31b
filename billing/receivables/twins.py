"""Knowing one payment when it is told of twice: by hand, in a file, or by the bank."""

from datetime import timedelta
from decimal import Decimal
from typing import NamedTuple

from django.db.models import Q

from billing.models import Entry
from billing.receivables.allocations import set_against
from billing.receivables.naming import References
from billing.rules.references import squeezed
from wholesale.models import Operator

BY_HAND, BANK = "hand", "bank"
# A bank books a payment up to a long weekend from the day that its payer gives.
_SAME_DAYS = 5
_NEAR_DAYS = 10
# Staff may have left the form's date as it was, weeks after the money came.
_FAR_DAYS = 31
# What a bank's fee might take off.
_NEAR_SHARE = Decimal("0.02")


class Twin(NamedTuple):
    payment: Entry
    is_certain: bool

    def __str__(self) -> str:
        one = self.payment
        whose = f" from {one.operator}" if one.operator else ""
        where = f"in {one.load.file_name}" if one.load else "recorded by hand"
        return f"{-one.amount}{whose} on {one.received_on}, {where}"


def source_of(payment: Entry) -> str:
    return payment.load.kind if payment.load else BY_HAND


def _sources(payment: Entry) -> set[str]:
    seen = payment.confirmations.all() if payment.pk else []
    return {source_of(payment), *(one.load.kind for one in seen)}


def twins_of(payment: Entry, references: References) -> list[Twin]:
    """The stored payments that may be this one, likeliest first. It need not be stored itself.

    A bank or a file that lists a payment twice means two, so each has a payment only once.
    """
    far, slack = timedelta(days=_FAR_DAYS), round(-payment.amount * _NEAR_SHARE, 2)
    days = payment.received_on - far, payment.received_on + far
    stored = payment.provider.entries.filter(
        Q(day__range=days) | Q(first_received_on__range=days),
        type=Entry.Type.PAYMENT,
        reversal=None,
        amount__range=(payment.amount - slack, payment.amount + slack),
    ).exclude(pk=payment.pk)
    if files := _sources(payment) - {BY_HAND}:
        stored = stored.exclude(load__kind__in=files).exclude(confirmations__load__kind__in=files)
    if payer := payment.operator or references.payer(payment.reference):
        # It may have been recorded for the wrong operator.
        is_quoted = Q(reference=payment.reference) & ~Q(reference="")
        stored = stored.filter(Q(operator=payer) | Q(operator=None) | is_quoted)
    found = [
        twin
        for other in stored.select_related("operator", "load").order_by("pk")
        if (twin := _compare(payment, payer, other, references))
    ]
    if len({twin.payment.operator_id for twin in found if twin.is_certain}) > 1:
        found = [twin._replace(is_certain=False) for twin in found]
    return sorted(found, key=lambda twin: (not twin.is_certain, days_apart(payment, twin.payment)))


def days_apart(one: Entry, other: Entry) -> int:
    return abs((one.received_on - other.received_on).days)


def _compare(
    payment: Entry, payer: Operator | None, other: Entry, references: References
) -> Twin | None:
    mine = set(references.named(payment.reference, payment.operator))
    theirs = set(references.named(other.reference, other.operator))
    if mine and theirs and not mine & theirs:
        return None  # Equal invoices, month after month, are paid by equal payments.
    apart, is_equal = days_apart(payment, other), payment.amount == other.amount
    words = squeezed(payment.reference)
    is_for_the_same = bool(mine and mine & (theirs or set(set_against(other)))) or (
        words == squeezed(other.reference) and any(c.isdigit() for c in words)
    )
    has_same_payer = payer is not None and payer == other.operator
    may_have_same_payer = has_same_payer or payer is None or other.operator is None
    if source_of(payment) == source_of(other) == BY_HAND:
        return Twin(other, False) if is_equal and has_same_payer and apart <= 1 else None
    if is_equal and may_have_same_payer:
        if (is_for_the_same and apart <= _SAME_DAYS) or (has_same_payer and not apart):
            return Twin(other, True)
        if apart <= _NEAR_DAYS:
            return Twin(other, False)
    return Twin(other, False) if is_for_the_same else None
