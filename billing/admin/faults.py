"""The compensation for a fault, on invoices and drafts."""

from django.db.models import QuerySet

from billing.models import Charge, InvoiceLine
from orders.models import Fault
from pricing.rules.service_levels import REPAIRS
from wholesale.admin.registry import panel
from wholesale.admin.showing import Panel, link, money
from wholesale.models import Operator


@panel(Fault, order=10, shared=True)
def _compensation(fault: Fault, operators: QuerySet[Operator]) -> Panel:
    lines = InvoiceLine.objects.filter(source=REPAIRS, invoice__operator__in=operators)
    charges = Charge.objects.filter(
        invoice__in=set(lines.values_list("invoice", flat=True)),
        service__in=set(fault.history.values_list("service_id", flat=True)),
        source=REPAIRS,
        key__startswith=f"{fault.pk}/",
    )
    rows = [
        (
            link(one, one.description),
            one.invoice if one.invoice.is_issued else link(one.invoice.bill, "Draft"),
            money(one.amount, one.invoice.currency),
        )
        for one in charges.select_related("invoice__operator", "invoice__bill").order_by("pk")
    ]
    header = ["Charge", "Invoice", "Amount"]
    return Panel(
        "Compensation", header, rows, Charge, empty="None is on an invoice or a draft.", figures=1
    )
