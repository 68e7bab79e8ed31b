"""Closing a month, and the months that are closed."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import Any

from django.contrib import admin
from django.db.models import Max, QuerySet, Sum
from django.http import Http404
from django.shortcuts import redirect

from billing.jobs.closing import CloseArguments, close_large_month
from billing.models import Bill, ClosedMonth, Dispute, Entry, Hold, Invoice, InvoiceLine
from billing.receivables.close_month import close_month, obstacle
from billing.receivables.closed_months import ClosedMonths
from billing.receivables.revenue import closed_revenue, totals
from billing.reports.closing import Outstanding, Tie, outstanding, ties
from wholesale.access.roles import reaches_every_operator
from wholesale.admin.forms import ActionForm, Done
from wholesale.admin.history import HistoryDesk
from wholesale.admin.registry import MenuEntry, MenuSection, panel
from wholesale.admin.showing import (
    MONTH,
    Panel,
    column,
    link,
    money,
    month_name,
    shown,
    url_of,
)
from wholesale.facts.audit import Author
from wholesale.models import Operator, Provider
from wholesale.values.money import ZERO, display_money
from wholesale.values.periods import EARLIEST, Period, add_months, month_of, parse_month
from wholesale.values.problems import Refused

# With more charges than this to read, a worker closes the month.
_SMALL_CLOSE = 50_000


def _with_total(
    rows: Sequence[tuple[Operator, Sequence[Decimal]]], currency: str
) -> list[list[Any]]:
    total = [sum(cells, ZERO) for cells in zip(*(amounts for _, amounts in rows), strict=True)]
    named = [*rows, *[("All operators", total)] * (len(rows) > 1)]
    return [[name, *(money(one, currency) for one in amounts)] for name, amounts in named]


def _tie_panel(provider: Provider, month: date, found: Sequence[Tie]) -> Panel:
    figures = {"Journal": "journal", "Posted later": "posted_later", "Aged debt": "aged_debt"}
    if not any(tie.posted_later for tie in found):
        del figures["Posted later"]
    figures["Difference"] = "difference"
    rows = [(tie.operator, [getattr(tie, name) for name in figures.values()]) for tie in found]
    verdict = "does not agree" if any(tie.difference for tie in found) else "agrees"
    return Panel(
        f"Receivables on {shown(month_of(month).last_day)}: the journal {verdict} with aged debt",
        ["Operator", *figures],
        _with_total(rows, provider.currency),
        Entry,
        figures=len(figures),
    )


def _outstanding_panel(provider: Provider, left: Outstanding) -> Panel:
    theirs = ",".join(str(pk) for pk in provider.operators.values_list("pk", flat=True))
    lists = (
        url_of(Bill, operator__provider__id__exact=provider.pk, status__exact="draft"),
        url_of(Hold, bill__operator__in=theirs),
        url_of(Entry, waiting="yes", provider__id__exact=provider.pk),
        url_of(Dispute, status__exact="open", invoice__provider__id__exact=provider.pk),
    )
    effects = (
        "Must be issued first.",
        "Earned in a later month, once they are billed.",
        "Stay in unmatched receipts, until a transfer in a later month.",
        "A credit note falls in the month in which it is issued.",
    )
    rows = [
        [link(url, name), effect, count]
        for (name, count), url, effect in zip(left.counts().items(), lists, effects, strict=True)
        if count != "0"
    ]
    empty = "No drafts, held charges, unmatched receipts or open disputes."
    return Panel("Outstanding", ["What", "At the close", "Count"], rows, empty=empty, figures=1)


class CloseMonth(ActionForm):
    """Its record has the month that was asked for, or else none."""

    title = "Close a month"
    tone = "danger"
    permission = "add"

    def prepare(self) -> None:
        provider = self.record.provider
        self.closed = ClosedMonths(provider)
        bills = Bill.objects.filter(operator__provider=provider)
        billed = bills.aggregate(month=Max("month", default=EARLIEST))["month"]
        ended = self.closed.open_months(min(billed, month_of(provider.today()).start))
        earliest = max(self.closed.first_open_day, self.closed.first_month)
        self.month = month = max(self.record.month or earliest, earliest)
        self.left = outstanding(provider, month)
        self.ties = ties(provider, month, list(provider.operators.select_related("provider")))
        self.results = [
            _outstanding_panel(provider, self.left),
            _tie_panel(provider, month, self.ties),
        ]
        also = f", with every month from {month_name(earliest)}," if earliest < month else ""
        self.button = f"Close {month_name(month)}"
        self.intro = obstacle(provider, month) or (
            f"Closing {month_name(month)}{also} cannot be undone. Its journal, tax and revenue stay"
            " as they are now, and whatever is later dated in it is posted on the first open day."
        )
        addresses = {
            one: url_of(ClosedMonth, "add", provider=provider.pk, month=f"{one:%Y-%m}")
            for one in ended
            if one != month
        }
        if addresses:
            rows = [[link(url, month_name(one))] for one, url in addresses.items()]
            self.panels = [Panel("Other open months", [], rows)]

    def as_seen(self) -> dict[str, str]:
        owed = sum((tie.journal for tie in self.ties), ZERO)
        return {
            "Month": month_name(self.month),
            **self.left.counts(),
            "Receivables": display_money(owed, self.record.provider.currency),
        }

    def perform(self, author: Author) -> Any:
        provider, month = self.record.provider, self.month
        if not reaches_every_operator(self.user):
            raise Refused("It covers every operator, and only some are assigned to you.")
        if self._charges() > _SMALL_CLOSE and not obstacle(provider, month):
            arguments = CloseArguments(provider=provider.pk, month=month, reason=author.reason)
            title = f"Close {month_name(month)} for {provider}"
            job = close_large_month.start(title, user=self.user, arguments=arguments)
            return redirect(url_of(job))
        closed = close_month(provider, month, author=author)
        return Done(f"{month_name(month)} is closed.", closed[-1] if closed else ClosedMonth)

    def _charges(self) -> int:
        invoices = self.closed.invoices_posted_in(Period(self.closed.first_open_day))
        chosen = invoices.filter(month__lte=add_months(self.month, 1))
        lines = InvoiceLine.objects.filter(invoice__in=chosen)
        return lines.aggregate(rows=Sum("count", default=0))["rows"]


@admin.register(ClosedMonth)
class ClosedMonthDesk(HistoryDesk):
    menu = MenuEntry(MenuSection.RECEIVABLES, 35, "Closed months", "event_available")
    operator_path = None
    list_display = facts = (
        MONTH,
        "provider",
        column("Closed", lambda one: one.closed_at, "closed_at"),
        column("By", lambda one: one.closed_by and one.closed_by.get_username()),
    )
    list_select_related = ("provider", "closed_by")
    list_filter = ("provider",)
    add_form = CloseMonth

    def add_title(self) -> str:
        return CloseMonth.title

    def run(
        self, request: Any, kind: type[ActionForm], record: Any, title: str, about: Any = None
    ) -> Any:
        if kind is CloseMonth and (asked := request.GET.get("month")):
            try:
                record.month = parse_month(asked)
            except ValueError:
                raise Http404 from None
            if done := record.provider.closed_months.filter(month=record.month).first():
                return redirect(url_of(done))
        return super().run(request, kind, record, title, about)


@panel(ClosedMonth, order=10, shared=True)
def revenue_panel(record: ClosedMonth, theirs: QuerySet[Operator]) -> Panel:
    provider = record.provider
    operators = list(theirs.filter(provider=provider))
    streams = closed_revenue(ClosedMonths(provider), [record.month], operators)[record.month]
    sums = totals(streams, lambda stream: stream.operator)
    rows = [(one, sums[one.pk].amounts) for one in operators if one.pk in sums]
    header = ["Operator", "Invoiced", "Deferred", "Accrued", "Earned"]
    cells = _with_total(rows, provider.currency)
    return Panel("Revenue before tax", header, cells, Invoice, figures=4)


@panel(ClosedMonth, order=20, shared=True)
def tie_panel(record: ClosedMonth, theirs: QuerySet[Operator]) -> Panel:
    operators = list(theirs.filter(provider=record.provider).select_related("provider"))
    return _tie_panel(record.provider, record.month, ties(record.provider, record.month, operators))
