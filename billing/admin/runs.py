from collections.abc import Iterable
from typing import Any

from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.utils.html import format_html, format_html_join

from billing.admin.comparison import change_of
from billing.admin.run_forms import IssueRun, ResumeRun, StartRun, bills_of, total_of
from billing.invoicing.runs import STALE, progress_of
from billing.ledger.scope import stale_drafts
from billing.models import Bill, BillRun, RunEntry
from billing.tasks import is_stalled
from wholesale.access.roles import operators_for
from wholesale.admin.desk import Desk
from wholesale.admin.registry import MenuEntry, MenuSection
from wholesale.admin.showing import MONTH, Button, Panel, badge, column, link, money, url_of

REFRESH_SECONDS = 2


def _progress(run: BillRun) -> str:
    percent = 100 if run.finished_at else int(100 * progress_of(run))
    return format_html('<progress max="100" value="{0}"></progress> {0}%', percent)


def _entry_row(entry: RunEntry, bill: Bill | None, is_stale: bool) -> tuple[Any, ...]:
    if bill is None or bill.status == Bill.Status.RATING:
        return entry.operator, badge(entry.status), "", entry.message, "", "", ""
    notes = [entry.message, STALE if is_stale else "", *bill.warnings]
    currency = bill.operator.provider.currency
    return (
        *(entry.operator, badge(entry.status)),
        link(bill, "Review" if bill.status == Bill.Status.DRAFT else "Issued"),
        format_html_join("", "<p>{}</p>", ([note] for note in notes if note)),
        money(bill.net, currency),
        change_of(bill.previous.net, bill.net, currency) if bill.previous else "First bill",
        total_of(bill),
    )


@admin.register(BillRun)
class RunDesk(Desk):
    menu = MenuEntry(MenuSection.BILLING, 10, "Bill runs", "play_circle")
    operator_path = "entries__operator"
    list_display = (
        *(MONTH, "provider", column("Work", lambda run: "Issue" if run.issue_on else "Draft")),
        column("Status", lambda run: badge("finished" if run.finished_at else "working")),
        *(column("Started", lambda run: run.started_at, "id"), "started_by"),
    )
    list_select_related = ("provider", "started_by")
    list_filter = ("provider",)
    date_hierarchy = "month"
    search_fields = ("provider__name", "started_by__username")
    facts = (*list_display, column("Progress", _progress), "finished_at")
    add_form = StartRun
    record_forms = {"issue": IssueRun, "resume": ResumeRun}

    def add_title(self) -> str:
        return "Start a bill run"

    def change_view(self, request: HttpRequest, object_id: str, **options: Any) -> HttpResponse:
        response: Any = super().change_view(request, object_id, **options)
        if response.status_code == 200:
            self._review(response.context_data, request.user)
            if not response.context_data["original"].finished_at:
                response["Refresh"] = str(REFRESH_SECONDS)
        return response

    def links(self, record: BillRun) -> Iterable[Button]:
        month = {"month__year": record.month.year, "month__month": record.month.month}
        bills = url_of(Bill, "", operator__provider__id__exact=record.provider_id, **month)
        yield Button("All the month's bills", bills)

    def warnings(self, record: BillRun) -> Iterable[str]:
        if is_stalled(record):
            yield "This run has stopped moving. Check that a worker is running, then resume it."

    def _review(self, context: dict[str, Any], user: Any) -> None:
        """Adds what depends on whose operators they are."""
        run = context["original"]
        entries = run.entries.filter(operator__in=operators_for(user)).select_related("operator")
        bills = {bill.operator_id: bill for bill in bills_of(run)}
        stale = set(stale_drafts(bills_of(run)).values_list("operator", flat=True))
        rows = [_entry_row(e, bills.get(e.operator_id), e.operator_id in stale) for e in entries]
        header = ["Operator", "Run", "Bill", "Notes", "Net", "Against the bill before", "Total"]
        context["panels"].append(Panel("Operators", header, rows, figures=3))
        if failed := sum(entry.status == RunEntry.Status.FAILED for entry in entries):
            notice = f"The run failed for {failed} of its operators. The notes below say why."
            context["warnings"].append(notice)
