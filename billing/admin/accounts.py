"""What billing adds to the pages of an operator and of a line."""

from collections.abc import Iterator
from typing import Any

from django.db.models import Count, Max, Sum

from billing.admin.attention import may_view
from billing.admin.dashboard import lines_panel
from billing.models import Charge, Invoice, InvoiceLine
from billing.reports.dashboard import clawbacks_at_stake
from orders.admin.services import TimelineRow, on_the_timeline
from orders.models import Service
from promotions.models import Promotion
from wholesale.access.roles import operators_for
from wholesale.admin.registry import panel
from wholesale.admin.showing import Panel, link, money, month_name, url_of
from wholesale.models import Operator
from wholesale.values.money import ZERO


@panel(Operator, order=50, tab="Invoices and promotions")
def invoiced_panel(operator: Operator) -> Panel:
    sums = operator.invoices.issued().order_by().values_list("currency")
    rows = sums.annotate(Count("pk"), Max("issued_on"), Sum("net"), Sum("tax"), Sum("total"))
    return Panel(
        "Invoiced to date",
        ["Latest issued", "Invoices and credit notes", "Net", "Tax", "Total"],
        [
            (latest, count, *(money(amount, currency) for amount in amounts))
            for currency, count, latest, *amounts in rows
        ],
        Invoice,
        empty="Nothing has been invoiced yet.",
        more=url_of(Invoice, operator__id__exact=operator.pk),
        figures=4,
    )


@panel(Operator, order=30)
def operator_lines(operator: Operator) -> Panel:
    return lines_panel(operator.provider, [operator], operator.provider.today())


@panel(Operator, order=60, tab="Invoices and promotions")
def promotions_panel(operator: Operator) -> Panel:
    lines = InvoiceLine.objects.filter(invoice__in=operator.invoices.issued()).order_by()
    billed = dict(lines.values_list("source").annotate(Sum("net")))
    stakes = {stake.promotion.pk: stake.amount for stake in clawbacks_at_stake(operator)}
    currency, rows = operator.provider.currency, []
    for one in operator.provider.promotions.order_by("-start"):
        amounts = billed.get(one.source), billed.get(one.clawback_source), stakes.get(one.pk)
        if any(amounts):
            cells = (money(amount, currency) if amount else "" for amount in amounts)
            rows.append((one, one.start, one.last_day, *cells))
    return Panel(
        "Promotions, as billed",
        ["Promotion", "From", "Last day", "Credited", "Clawed back", "At stake"],
        rows,
        Promotion,
        empty="No promotion has credited it yet.",
        figures=3,
    )


@on_the_timeline
def billed_events(service: Service, user: Any) -> Iterator[TimelineRow]:
    if not may_view(user, Charge):
        return
    # Naming the invoices lets the database use the index that starts with them.
    own = Invoice.objects.filter(provider=service.provider_id, operator__in=operators_for(user))
    invoices = own.select_related("operator").in_bulk()
    charges = Charge.objects.filter(invoice__in=list(invoices), service=service).order_by()
    sums = charges.values_list("invoice").annotate(Count("pk"), Sum("amount", default=ZERO))
    for pk, count, net in sums:
        invoice = invoices[pk]
        text = f"{count} {'charge' if count == 1 else 'charges'} on "
        text += invoice.number or f"the draft for {month_name(invoice.month)}"
        details = link(url_of(Charge, invoice=pk, q=service.reference), text)
        what = "Billed" if invoice.is_issued else "Drafted"
        yield TimelineRow(
            invoice.month, what, details, invoice.operator, money(net, invoice.currency)
        )
