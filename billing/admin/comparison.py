"""A bill against the one before it."""

from decimal import Decimal

from django.utils.html import format_html

from billing.models import Bill, InvoiceLine
from billing.reports.dashboard import kinds_in, net_by_month, net_of
from wholesale.admin.showing import Panel, money, month_name
from wholesale.values.money import ZERO


def change_of(before: Decimal, now: Decimal, currency: str) -> str:
    if not (change := now - before):
        return "No change"
    percent = f" ({change / before:+.1%})" if before > 0 else ""
    return format_html("{}{}{}", "+" if change > 0 else "", money(change, currency), percent)


def comparison_panel(bill: Bill, previous: Bill) -> Panel:
    sums = net_by_month(InvoiceLine.objects.filter(invoice__bill__in=[previous, bill]))
    before, now = sums[previous.month], sums[bill.month]
    figures = [
        (kind.title(), before.get(kind, ZERO), now.get(kind, ZERO))
        for kind in kinds_in([before, now])
    ]
    figures.append(("Net", net_of(before), net_of(now)))
    currency = bill.operator.provider.currency
    return Panel(
        "Against the bill before",
        ["Kind", month_name(previous.month), month_name(bill.month), "Change"],
        [
            (name, money(old, currency), money(new, currency), change_of(old, new, currency))
            for name, old, new in figures
        ],
        figures=3,
    )
