"""A job's page: its progress, then its result. Only its starter and superusers see it."""

from collections.abc import Callable, Iterable
from pathlib import PurePosixPath
from typing import Any

from django.contrib import admin, messages
from django.db.models import QuerySet
from django.http import FileResponse, Http404, HttpRequest, HttpResponse, HttpResponseNotAllowed
from django.shortcuts import redirect

from billing.jobs.running import JobKind, is_overdue, send_job
from billing.models import Job
from wholesale.admin.desk import Desk
from wholesale.admin.registry import MenuEntry, MenuSection
from wholesale.admin.showing import STATUS, Button, Panel, column, url_of
from wholesale.values.problems import Refused

# By a kind's name: how its starter goes on from a job that is done, as from a preview.
CONFIRMATIONS: dict[str, Callable[[Job], Job]] = {}
# By a kind's name: whether the starter may still have what it made.
DOWNLOAD_CHECKS: dict[str, Callable[[Job], bool]] = {}


def confirms(kind: JobKind) -> Callable[[Callable[[Job], Job]], Callable[[Job], Job]]:
    return lambda go_on: CONFIRMATIONS.setdefault(kind.name, go_on)


def guards_download(kind: JobKind) -> Callable[[Callable[[Job], bool]], Callable[[Job], bool]]:
    return lambda check: DOWNLOAD_CHECKS.setdefault(kind.name, check)


@admin.register(Job)
class JobDesk(Desk):
    menu = MenuEntry(MenuSection.ORDERS, 40, "My jobs", "hourglass_top")
    operator_path = None
    list_display = ("title", STATUS, "started_by", column("Started", lambda j: j.started_at, "id"))
    list_select_related = ("started_by",)
    list_filter = ("status",)
    search_fields = ("title",)
    facts = (*list_display[1:], column("Finished", lambda job: job.finished_at))

    def get_queryset(self, request: Any) -> QuerySet[Job]:
        jobs = Job.objects.all()
        return jobs if request.user.is_superuser else jobs.filter(started_by=request.user)

    def has_view_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return request.user.is_staff

    def get_urls(self) -> list[Any]:
        views = {"download": self.download, "confirm": self.confirm, "resend": self.resend}
        routes = [self.route(f"<int:object_id>/{n}/", n, view) for n, view in views.items()]
        return routes + super().get_urls()

    def panels(self, record: Job) -> Iterable[Panel]:
        return [Panel(**table) for table in record.tables]

    def links(self, record: Job) -> Iterable[Button]:
        if record.output:
            yield Button("Download", url_of(record, "download"), "primary")
        if hasattr(record, "sequel"):
            yield Button("Confirmed: see the outcome", url_of(record.sequel))

    def page(self, request: HttpRequest, template: str, **context: Any) -> Any:
        job = context["original"]
        response = super().page(
            request,
            "job",
            may_confirm=self._may_confirm(request, job),
            is_overdue=is_overdue(job),
            **context,
        )
        if not job.finished_at:
            response["Refresh"] = "2"
        return response

    def _may_confirm(self, request: HttpRequest, job: Job) -> bool:
        is_open = job.status == Job.Status.DONE and not hasattr(job, "sequel")
        return is_open and job.kind in CONFIRMATIONS and job.started_by == request.user

    def download(self, request: HttpRequest, object_id: int, name: str) -> FileResponse:
        job = self.find(request, object_id)
        check = DOWNLOAD_CHECKS.get(job.kind)
        if not job.output or (check and not check(job)):
            raise Http404
        try:
            content = job.output.open("rb")
        except OSError:
            raise Http404 from None
        file_name = PurePosixPath(job.output.name).name.partition("-")[2]
        return FileResponse(content, as_attachment=True, filename=file_name)

    def confirm(self, request: HttpRequest, object_id: int, name: str) -> HttpResponse:
        if request.method != "POST":
            return HttpResponseNotAllowed(["POST"])
        job = self.find(request, object_id)
        if self._may_confirm(request, job):
            try:
                return redirect(url_of(CONFIRMATIONS[job.kind](job)))
            except Refused as refusal:
                messages.error(request, str(refusal))
        return redirect(url_of(getattr(job, "sequel", job)))

    def resend(self, request: HttpRequest, object_id: int, name: str) -> HttpResponse:
        """For an installation that runs no scheduler."""
        if request.method != "POST":
            return HttpResponseNotAllowed(["POST"])
        if is_overdue(job := self.find(request, object_id)):
            send_job(job)
        return redirect(url_of(job))
