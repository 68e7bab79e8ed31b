"""A desk whose records also have a page of who changed what, when and why."""

from collections.abc import Iterable
from typing import Any

from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseNotAllowed
from django.shortcuts import redirect
from django.utils.html import format_html, format_html_join
from django.utils.text import Truncator
from simple_history.admin import SimpleHistoryAdmin

from wholesale.access.roles import reaches_every_operator
from wholesale.admin.audit.entries import AuditEntry, entries_of, rows_of
from wholesale.admin.audit.kinds import RecordKind
from wholesale.admin.audit.reach import readable
from wholesale.admin.desk import Desk
from wholesale.admin.showing import Button, shown, url_of

# Of the values with which a record began or ended. Its own page and the export have them whole.
_LONGEST_SUMMARY = 300


def changes_shown(entry: AuditEntry) -> str:
    if entry.is_compared and entry.changes:
        changes = ((label, shown(old), shown(new)) for label, old, new in entry.changes)
        row = '<p class="desk-change"><b>{}:</b> <del>{}</del> → <ins>{}</ins></p>'
        return format_html_join("", row, changes)
    values = "; ".join(f"{label}: {shown(new)}" for label, _, new in entry.changes)
    summary = Truncator(values).chars(_LONGEST_SUMMARY)
    return format_html('{}<span class="desk-aside">{}</span>', entry.action, summary)


class HistoryDesk(Desk, SimpleHistoryAdmin):
    object_history_template = "admin/desk/history.html"

    def links(self, record: Any) -> Iterable[Button]:
        return [Button("History", url_of(record, "history"))]

    def history_view(self, request: HttpRequest, object_id: str, **_: Any) -> HttpResponse:
        if not object_id.isdecimal():
            raise Http404
        if not reaches_every_operator(request.user):
            # The library takes a record that is out of reach for a deleted one, and shows it.
            self.find(request, object_id)
        return SimpleHistoryAdmin.history_view(self, request, object_id)

    def history_form_view(self, request: HttpRequest, object_id: str, *_: Any) -> HttpResponse:
        # Turning revert off only hides its button: the library's view would still save a POST.
        if request.method not in ("GET", "HEAD"):
            return HttpResponseNotAllowed(["GET"])
        return redirect(url_of(self.find(request, object_id), "history"))

    def get_history_queryset(
        self, request: Any, history_manager: Any, pk_name: str, object_id: Any
    ) -> QuerySet[Any]:
        versions = readable(RecordKind(self.model), request.user).filter(id=object_id)
        return versions.order_by("-history_id")

    def set_history_delta_changes(self, request: Any, page: Any) -> None:
        kind, versions = RecordKind(self.model), {version.pk: version for version in page}
        rows = rows_of(kind, kind.versions().filter(history_id__in=versions))
        for entry in entries_of(kind, list(rows), request.user):
            version = versions[entry.version]
            version.when, version.entry = shown(entry.when), entry
            version.what = changes_shown(entry)
