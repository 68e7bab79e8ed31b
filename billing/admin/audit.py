"""The page of the audit log, and its downloads."""

import re
import tempfile
from typing import Any, cast

from django import forms
from django.contrib import admin
from django.contrib.auth.models import User
from django.core.exceptions import PermissionDenied
from django.http import FileResponse, HttpResponseBase, QueryDict
from django.shortcuts import redirect
from django.template.response import TemplateResponse
from django.urls import path
from django.utils.html import format_html

from billing.admin.exports import SMALL_WORKBOOK
from billing.admin.jobs import guards_download
from billing.jobs.audit import AuditArguments, audit_rights, export_audit_log
from billing.models import Job
from billing.reports.audit import AuditExport
from wholesale.access.roles import operators_for
from wholesale.admin.audit.entries import ACTIONS, COMMAND, AuditEntry
from wholesale.admin.audit.kinds import desk_of
from wholesale.admin.audit.log import ALL_BUT_BULK, AuditLog, AuditSearch, Place, kinds_for
from wholesale.admin.history import changes_shown
from wholesale.admin.registry import MenuEntry, MenuSection, offer_page
from wholesale.admin.showing import Button, Panel, audit_url, link, url_of
from wholesale.models import Provider
from wholesale.web.downloads import csv_response
from wholesale.web.form_fields import DayField

PAGE_SIZE = 50
_HEADER = ("When", "Who", "Record", "Operator", "What", "Why")


class _SearchForm(forms.Form):
    text = forms.CharField(
        label="Search",
        required=False,
        max_length=200,
        widget=forms.SearchInput({"placeholder": "A name, reference or reason"}),
    )
    who = forms.CharField(label="Username", required=False, max_length=150)
    kind = forms.ChoiceField(label="Kind of record", required=False)
    action = forms.ChoiceField(required=False, choices=[("", "Any"), *ACTIONS.items()])
    operator = forms.TypedChoiceField(required=False, coerce=int, empty_value=None)
    provider = forms.TypedChoiceField(required=False, coerce=int, empty_value=None)
    first_day = DayField(label="From", required=False)
    last_day = DayField(label="Last day", required=False)
    record = forms.IntegerField(
        required=False, min_value=1, max_value=2**63 - 1, widget=forms.HiddenInput
    )

    def __init__(self, data: QueryDict, user: User) -> None:
        super().__init__(data)
        kinds, providers = kinds_for(user), Provider.objects.values_list("pk", "name")
        bulk = " and ".join(str(k.model._meta.verbose_name_plural) for k in kinds if k.is_big)
        operators = (
            operators_for(user).select_related("provider").order_by("provider__name", "name")
        )
        choices: dict[str, list[Any]] = {
            "kind": [(ALL_BUT_BULK, f"Any but {bulk}")] if bulk else [],
            "operator": [(one.pk, f"{one.provider}: {one}") for one in operators],
            "provider": list(providers),
        }
        choices["kind"] += [(kind.key, kind.name) for kind in kinds]
        for name, its in choices.items():
            cast(forms.ChoiceField, self.fields[name]).choices = [("", "Any"), *its]

    def clean(self) -> None:
        first, last = self.cleaned_data.get("first_day"), self.cleaned_data.get("last_day")
        if first and last and last < first:
            self.add_error("last_day", "It cannot end before it starts.")


def _place_in(text: str) -> Place:
    return {key: int(version) for key, version in re.findall(r"([a-z._]+):(\d{1,18})", text)}


def _row(entry: AuditEntry) -> tuple[Any, ...]:
    kind, record = entry.kind, entry.record
    if desk_of(kind.model):
        record = link(url_of(kind.model(pk=entry.record_id)), record)
    return (
        entry.when,
        entry.who if entry.who == COMMAND else link(audit_url(who=entry.who), entry.who),
        format_html('{}<span class="desk-aside">{}</span>', record, kind.name),
        *(entry.operator, changes_shown(entry), entry.why),
    )


def audit_log(request: Any) -> HttpResponseBase:
    if not kinds_for(request.user):
        raise PermissionDenied
    form = _SearchForm(request.GET, request.user)
    query, rows, pages = request.GET.copy(), [], []
    after = _place_in(query.pop("after", [""])[-1])
    if form.is_valid():
        search = AuditSearch(**form.cleaned_data)
        if request.method == "POST":
            return _download(search, request.user, is_csv="xlsx" not in request.POST)
        entries, place = AuditLog(search, request.user).page(after, PAGE_SIZE)
        rows = [_row(entry) for entry in entries]
        if after:
            pages.append(Button("Newest", f"?{query.urlencode()}"))
        if place:
            query["after"] = ",".join(f"{key}:{version}" for key, version in place.items())
            pages.append(Button("Older", f"?{query.urlencode(safe=':,')}"))
    request.current_app = admin.site.name
    context = {
        "title": "Audit log",
        "form": form,
        "panel": Panel("Newest first", _HEADER, rows, empty="Nothing matches."),
        "buttons": pages,
    }
    return TemplateResponse(
        request, "admin/desk/audit.html", admin.site.each_context(request) | context
    )


def _download(search: AuditSearch, user: User, *, is_csv: bool) -> HttpResponseBase:
    if is_csv:
        return csv_response("audit.csv", AuditExport(search, user).csv())
    if AuditLog(search, user).is_longer_than(SMALL_WORKBOOK):
        arguments = AuditArguments(search=search, rights=audit_rights(user))
        return redirect(
            url_of(export_audit_log.start("Export audit.xlsx", user=user, arguments=arguments))
        )
    output = tempfile.TemporaryFile()  # noqa: SIM115 (the response closes it)
    AuditExport(search, user).write(output, "xlsx")
    output.seek(0)
    return FileResponse(output, as_attachment=True, filename="audit.xlsx")


@guards_download(export_audit_log)
def _is_still_theirs(job: Job) -> bool:
    return set(AuditArguments.of(job).rights) <= set(audit_rights(job.started_by))


urlpatterns = [path("", admin.site.admin_view(audit_log), name="audit-log")]
offer_page(
    MenuEntry(MenuSection.ACCESS, 50, "Audit log", "history"),
    "audit-log",
    is_for=lambda user: bool(kinds_for(user)),
)
