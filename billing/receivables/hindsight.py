"""Accounts as they would have stood had all that is known now been known at the time.

The statement shows each thing from the day that it was booked. Interest cannot go by that: it
would be charged on a payment that we were slow to place, or on a charge that we have taken back.
"""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date

from django.db.models import Q

from billing.invoicing.copies import issues_from
from billing.models import Entry, Invoice
from billing.receivables.accounts import ENTRY, key_of, receivables_by_operator
from billing.receivables.corrections import CORRECTING, corrected_by
from billing.receivables.open_items import ItemKey, Receivables, Withholding
from wholesale.models import Operator
from wholesale.values.periods import EARLIEST, Period


def in_hindsight(operators: Sequence[Operator]) -> dict[int, Receivables]:
    mistakes: set[ItemKey] = set()
    received: dict[ItemKey, date] = {}
    unusual = Q(mends_mistake=True) | ~Q(assigned_on=None) | ~Q(first_received_on=None)
    for entry in Entry.objects.filter(unusual, operator__in=operators):
        if entry.mends_mistake:
            mistakes |= {key_of(entry), (ENTRY, entry.reverses_id or 0)}
        else:
            received[key_of(entry)] = entry.received_on

    never_owed: dict[int, list[Withholding]] = defaultdict(list)
    notes = Invoice.objects.issued().filter(
        operator__in=operators, total__lt=0, purpose__in=CORRECTING
    )
    for note in notes.select_related("follows", "upheld_dispute"):
        # From the day that it was disputed, it is withheld already.
        dispute = getattr(note, "upheld_dispute", None)
        days = Period.between(EARLIEST, dispute.raised_on if dispute else note.issued_on)
        for invoice, share in corrected_by(note).items():
            never_owed[note.operator_id] += [
                Withholding(key_of(issue), share, days) for issue in issues_from(invoice)
            ]
    return {
        pk: books.revised(without=mistakes, earlier=received, withheld=never_owed[pk])
        for pk, books in receivables_by_operator(operators).items()
    }
