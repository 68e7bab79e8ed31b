from collections.abc import Iterable
from typing import Any

from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.utils.html import format_html

from billing.actions.runs import progress_of
from billing.admin.run_forms import IssueRun, ResumeRun, StartRun, total_of
from billing.models import BillRun, RunEntry
from billing.tasks import is_stalled
from wholesale.admin.desk import Desk
from wholesale.admin.showing import MONTH, Panel, badge, column, link

REFRESH_SECONDS = 2


def _progress(run: BillRun) -> str:
    percent = 100 if run.finished_at else int(100 * progress_of(run))
    return format_html('<progress max="100" value="{0}"></progress> {0}%', percent)


def _entry_row(entry: RunEntry) -> tuple[Any, ...]:
    bill = entry.bill
    notes = " ".join([entry.message, *(bill.warnings if bill else [])]).strip()
    bill_link = link(bill, bill.status.capitalize()) if bill else ""
    return entry.operator, badge(entry.status), bill_link, notes, total_of(bill)


@admin.register(BillRun)
class RunDesk(Desk):
    operator_path = "entries__operator"
    list_display = (
        *(MONTH, "provider", column("Work", lambda run: "Issue" if run.issue_on else "Draft")),
        column("Status", lambda run: badge("finished" if run.finished_at else "working")),
        *(column("Started", lambda run: run.started_at, "id"), "started_by"),
    )
    list_select_related = ("provider", "started_by")
    list_filter = ("provider",)
    facts = (*list_display, column("Progress", _progress), "finished_at")
    add_form = StartRun
    record_forms = {"issue": IssueRun, "resume": ResumeRun}

    def add_title(self) -> str:
        return "Start a bill run"

    def change_view(self, request: HttpRequest, object_id: str, **options: Any) -> HttpResponse:
        response: Any = super().change_view(request, object_id, **options)
        if response.status_code == 200 and not response.context_data["original"].finished_at:
            response["Refresh"] = str(REFRESH_SECONDS)
        return response

    def warnings(self, record: BillRun) -> Iterable[str]:
        if is_stalled(record):
            yield "This run has stopped moving. Check that a worker is running, then resume it."
        if failed := record.entries.filter(status=RunEntry.Status.FAILED).count():
            yield f"The run failed for {failed} of its operators. The notes below say why."

    def panels(self, record: BillRun) -> Iterable[Panel]:
        entries = record.entries.select_related("operator", "bill__invoice")
        header = ["Operator", "Run", "Bill", "Notes", "Total"]
        yield Panel("Operators", header, map(_entry_row, entries), figures=1)
