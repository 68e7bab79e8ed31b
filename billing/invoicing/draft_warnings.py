"""Reading a draft for whatever a person should look at."""

import json
from collections.abc import Iterator

from django.db.models import Q

from billing.invoicing.warnings import (
    SAMPLES,
    back_billing_starts,
    back_billing_warning,
    holds_warning,
    review_warning,
    swing_warning,
    terminations_warning,
)
from billing.models import Bill, Charge, InvoiceLine
from pricing.queries import book_of
from pricing.rules.kinds import Kind
from wholesale.values.money import ZERO
from wholesale.values.periods import DAY, year_of


def warnings_for(bill: Bill, lines: list[InvoiceLine]) -> list[str]:
    """`lines` are those of all its invoices."""
    before = bill.previous
    found = [
        _back_billing(bill, lines),
        before and before.own_invoices and swing_warning(net=bill.net, last_net=before.net),
        _terminations(lines),
        *_reviews(bill, lines),
        any(invoice.has_samples for invoice in bill.own_invoices) and SAMPLES,
        (held := bill.holds.count()) and holds_warning(held),
    ]
    return [warning for warning in found if isinstance(warning, str)]


def _back_billing(bill: Bill, lines: list[InvoiceLine]) -> str | None:
    limit = back_billing_starts(bill.month)
    old = [
        line.invoice_id
        for line in lines
        if line.kind == Kind.RENTAL and line.net > 0 and line.first_day and line.first_day < limit
    ]
    if not old:
        return None
    rentals = Charge.objects.filter(invoice__in=old, kind=Kind.RENTAL, start__lt=limit)
    # A year in arrears is that old in the ordinary course.
    seen = bill.previous.month if bill.previous else bill.month - DAY
    on_time = Q(corrects=None, anchor__gte=year_of(seen).start, working__contains='"due":')
    if not (oldest := rentals.exclude(on_time).order_by("start").first()):
        return None
    example = f"service {oldest.service}" if oldest.service_id else oldest.description
    return back_billing_warning(earliest=oldest.start, month=bill.month, example=example)


def _reviews(bill: Bill, lines: list[InvoiceLine]) -> Iterator[str]:
    """For each price row that bills a day after its review date."""
    items = book_of(bill.operator.provider).for_operator(bill.operator_id).items
    for code in sorted({line.item for line in lines} & items.keys()):
        own = [line for line in lines if line.item == code]
        for row in items[code].prices:
            if not row.review or row.period.last_day <= row.review:
                continue
            charges = Charge.objects.filter(
                invoice__in={line.invoice_id for line in own},
                source__in={line.source for line in own},
                item=code,
                end__gt=row.review + DAY,
                working__contains=f'"row":"{row.period.start}"',
            )
            if row.selector:
                charges = charges.filter(working__contains=f'"when":{json.dumps(row.selector)}')
            if charges.exists():
                name = f"{code} ({row.selector})" if row.selector else code
                yield review_warning(price=name, review=row.review)


def _terminations(lines: list[InvoiceLine]) -> str | None:
    left = [line for line in lines if line.kind == Kind.TERMINATION]
    owed, charged = (sum((line.debits for line in some), ZERO) for some in (left, lines))
    return terminations_warning(owed=owed, charged=charged)
