"""A desk whose records also have a page of who changed what, when and why."""

from collections.abc import Iterable
from typing import Any

from django.http import Http404, HttpRequest, HttpResponse, HttpResponseNotAllowed
from django.shortcuts import redirect
from django.utils.text import capfirst
from simple_history.admin import SimpleHistoryAdmin

from wholesale.access.roles import operators_for, reaches_every_operator
from wholesale.admin.desk import Desk
from wholesale.admin.showing import Button, shown, url_of
from wholesale.models import Operator
from wholesale.values.periods import DAY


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

    def set_history_delta_changes(self, request: HttpRequest, page: Any) -> None:
        for version in page:
            version.when = shown(version.history_date)
        # The last on a page is compared with the first of the next.
        versions = list(page)
        for version, earlier in zip(versions, [*versions[1:], None], strict=False):
            if earlier := earlier or version.prev_record:
                delta = version.diff_against(earlier, foreign_keys_are_objs=True)
                version.changes = [self._change(request, change) for change in delta.changes]

    def _change(self, request: HttpRequest, change: Any) -> tuple[str, ...]:
        values: tuple[Any, ...] = change.old, change.new
        if change.field == "end":
            return "Last day", *(shown(end and end - DAY) for end in values)
        field = self.opts.get_field(change.field)
        if field.related_model is Operator:
            theirs = [None, *operators_for(request.user)]
            values = tuple(one if one in theirs else "Another operator" for one in values)
        elif field.many_to_many:
            other = field.m2m_reverse_field_name()
            values = tuple(sorted(str(row[other]) for row in rows) for rows in values)
        return capfirst(field.verbose_name), *map(shown, values)
