"""Why a charge was made, and what has become of it since."""

from collections.abc import Iterable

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


def on_invoice(charge: Charge) -> str:
    invoice = charge.invoice
    return link(invoice) if invoice.is_issued else link(invoice.bill, "Draft, not yet billed")


def _rows_of(operator: Operator, source: str, service: int | None) -> QuerySet[Charge]:
    # Naming the invoices lets the database use an index that starts with them.
    invoices = list(operator.invoices.values_list("pk", flat=True))
    rows = Charge.objects.filter(invoice__in=invoices, source=source, service=service)
    rows = rows if source == LINE else rows.exclude(source=LINE)
    return rows.select_related("invoice__bill").order_by("invoice_id", "pk")


def _ledger_panel(title: str, charges: Iterable[Charge], empty: str = "") -> Panel:
    rows = [
        (on_invoice(one), link(one, one.explanation), money(one.amount, one.invoice.currency))
        for one in charges
    ]
    return Panel(title, ["Invoice", "Explanation", "Amount"], rows, Charge, empty, figures=1)


def _page_of(cause: Cause) -> str:
    records = apps.get_model(cause.record)._base_manager if cause.record else None
    record = records.filter(pk=cause.id).first() if records else None
    return link(record, cause.subject) if record else cause.subject


@panel(Charge, order=10)
def causes_panel(charge: Charge) -> Panel | None:
    rows = [
        (_page_of(cause), cause.event.value.capitalize(), cause.day, cause.reason)
        for cause in charge.read_working().causes
    ]
    return Panel("Why", ["Cause", "What happened", "Date", "Reason"], rows) if rows else None


@panel(Charge, order=20)
def later_panel(charge: Charge) -> Panel | None:
    same = _rows_of(charge.invoice.operator, charge.source, charge.service_id).filter(
        key=charge.key
    )
    later = list(same.filter(invoice__gt=charge.invoice_id, corrects__isnull=False)[:PANEL_ROWS])
    if not later:
        return None
    billed = sum(
        same.filter(invoice__sequence__isnull=False).values_list("amount", flat=True), ZERO
    )
    since = _ledger_panel("Corrected or credited since", later)
    total = ("", "What now stands billed for it", money(billed, charge.invoice.currency))
    return Panel(since.title, since.header, [*since.rows, total], Charge, figures=1)


@panel(ManualCharge, order=10)
def billed_panel(manual: ManualCharge) -> Panel:
    if credited := manual.credits:
        source, own = credited.source, Q(credit=manual)
    else:
        source, own = MANUAL, Q(key=str(manual.pk))
    waits = " It waits for the first bill on or after its date." * manual.waits
    return _ledger_panel(
        "Where it is billed",
        _rows_of(manual.operator, source, manual.service_id).filter(own),
        "It was never billed." if manual.void else f"It is not on a bill yet.{waits}",
    )
