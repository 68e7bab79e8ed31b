"""Why a charge was made, and what has become of it since."""

from django.apps import apps
from django.db.models import Q, QuerySet

from billing.mechanisms.manual.mechanism import MANUAL
from billing.models import Charge, ManualCharge
from billing.rules.causes import Cause
from billing.rules.charges import LINE
from wholesale.admin.registry import panel
from wholesale.admin.showing import PANEL_ROWS, Panel, link, money
from wholesale.models import Operator
from wholesale.values.money import ZERO

_LEDGER_HEADER = ("What", "Invoice", "Explanation", "Amount")
_BLANK = "\N{NO-BREAK SPACE}"  # An empty cell would show a dash.


def on_invoice(charge: Charge) -> str:
    invoice = charge.invoice
    return link(invoice) if invoice.is_issued else link(invoice.bill, "Draft, not yet billed")


def _rows_of(operator: Operator, source: str, service: int | None) -> QuerySet[Charge]:
    # Naming the invoices lets the database use an index that starts with them.
    invoices = list(operator.invoices.values_list("pk", flat=True))
    rows = Charge.objects.filter(invoice__in=invoices, source=source, service=service)
    rows = rows if source == LINE else rows.exclude(source=LINE)
    return rows.select_related("invoice__bill").order_by("invoice_id", "pk")


def _ledger_row(charge: Charge) -> tuple[str, ...]:
    what = "Credit" if charge.credit_id else "Correction" if charge.corrects_id else "Charge"
    amount = money(charge.amount, charge.invoice.currency)
    return link(charge, what), on_invoice(charge), charge.explanation, amount


def _page_of(cause: Cause) -> str:
    records = apps.get_model(cause.record)._base_manager if cause.record else None
    record = records.filter(pk=cause.id).first() if records else None
    return link(record, cause.subject) if record else cause.subject


@panel(Charge, order=10)
def causes_panel(charge: Charge) -> Panel | None:
    rows = [
        (_page_of(cause), cause.event.value.capitalize(), cause.day, cause.since, cause.reason)
        for cause in charge.read_working().causes
    ]
    header = ["Cause", "What happened", "Date", "With effect from", "Reason"]
    return Panel("Why", header, rows) if rows else None


def _same_key(charge: Charge) -> QuerySet[Charge]:
    rows = _rows_of(charge.invoice.operator, charge.source, charge.service_id)
    return rows.filter(key=charge.key)


def later_rows(charge: Charge) -> list[Charge]:
    """What has corrected or credited it since, on invoices and on drafts."""
    later = _same_key(charge).filter(invoice__gt=charge.invoice_id, corrects__isnull=False)
    return list(later[:PANEL_ROWS])


@panel(Charge, order=20)
def later_panel(charge: Charge) -> Panel | None:
    if not (later := later_rows(charge)):
        return None
    same, totals = _same_key(charge), []
    if charge.invoice.is_issued:
        totals.append(("Billed for it in all", same.filter(invoice__sequence__isnull=False)))
    if not all(one.invoice.is_issued for one in later):
        totals.append(("In all, once the draft is issued", same))
    rows = [_ledger_row(one) for one in later]
    for label, counted in totals:
        total = sum(counted.values_list("amount", flat=True), ZERO)
        rows.append((_BLANK, _BLANK, label, money(total, charge.invoice.currency)))
    return Panel("Corrected or credited since", _LEDGER_HEADER, rows, Charge, figures=1)


@panel(ManualCharge, order=10)
def billed_panel(manual: ManualCharge) -> Panel:
    if credited := manual.credits:
        source, own = credited.source, Q(credit=manual)
    else:
        source, own = MANUAL, Q(key=str(manual.pk))
    waits = " It waits for the first bill on or after its date." * manual.waits
    charges = list(_rows_of(manual.operator, source, manual.service_id).filter(own))
    is_billed = manual.void or any(one.invoice.is_issued for one in charges)
    return Panel(
        "Where it was billed" if is_billed else "Where it will be billed",
        _LEDGER_HEADER,
        map(_ledger_row, charges),
        Charge,
        "It was never billed." if manual.void else f"It is not on a bill yet.{waits}",
        figures=1,
    )
