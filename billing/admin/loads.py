"""Uploading a file, previewing what it would change, and the record of those that were loaded."""

import io
from functools import partial
from typing import Any

from django import forms
from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.db import IntegrityError
from django.db.models import QuerySet
from django.http import FileResponse, Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.utils.html import format_html

from billing.admin.jobs import confirms
from billing.jobs.running import JobKind, keep_file
from billing.jobs.uploads import UploadArguments, load_upload, preview_upload
from billing.loading.kinds import KINDS
from billing.loading.upload_file import may_upload
from billing.models import Job
from orders.traffic.recorded import UNITS, Origin
from pricing.queries import book_of
from wholesale.access.roles import reaches_every_operator
from wholesale.admin.desk import Desk
from wholesale.admin.forms import ActionForm
from wholesale.admin.registry import MenuEntry, MenuSection
from wholesale.admin.showing import Panel, column, link, url_of
from wholesale.facts.audit import Author
from wholesale.models import Load, Provider
from wholesale.tables.export import csv_lines, write_xlsx
from wholesale.web.form_fields import decimal_mark_field, month_first_field

# Bytes. Even zipped, such a file is loaded in a moment, so it need not queue behind a bill run.
SMALL_FILE = 20_000


def _start(job: JobKind, given: UploadArguments, **options: Any) -> Job:
    verb = "Preview" if job is preview_upload else "Load"
    title = f"{verb} {given.kind} from {given.name}"
    return job.start(title, arguments=given, at_once=given.size <= SMALL_FILE, **options)


@confirms(preview_upload)
def _confirm(preview: Job) -> Job:
    """The file is judged afresh, as the facts may have changed since its preview."""
    try:
        return _start(
            load_upload,
            UploadArguments.of(preview),
            user=preview.started_by,
            source=preview.source.name,
            follows=preview,
        )
    except IntegrityError:
        return Job.objects.get(follows=preview)  # The button was pressed twice.


class UploadForm(ActionForm):
    button = "Upload"
    intro = "A load is all or nothing. Prices arrive as a list that is still to be published."

    kind = forms.ChoiceField()
    file = forms.FileField(
        help_text="CSV or XLSX, as in the templates below, or a bank's CAMT.053."
    )
    decimal = decimal_mark_field()
    month_first = month_first_field()
    new_numbers = forms.BooleanField(required=False, help_text="14000001 is not 014000001.")
    circuit = forms.CharField(
        required=False, max_length=100, help_text="Only for traffic from a monitoring tool."
    )
    unit = forms.ChoiceField(
        required=False, choices=[("", "As the file says"), *((unit, unit) for unit in UNITS)]
    )
    traffic_class = forms.CharField(required=False, max_length=20, help_text="ST if empty.")
    stamps = forms.ChoiceField(
        label="Times mark",
        required=False,
        choices=[("", "As the tool does"), ("start", "The start"), ("end", "The end")],
    )
    time_zone = forms.CharField(required=False, max_length=60, help_text="The provider's if empty.")
    preview = forms.BooleanField(
        label="Preview first",
        initial=True,
        required=False,
        help_text="See what would change, then confirm.",
    )

    def prepare(self) -> None:
        kinds = [kind for kind in KINDS if may_upload(self.user, kind)]
        self.fields["kind"] = forms.ChoiceField(choices=[(k, k.capitalize()) for k in kinds])
        book = book_of(self.record.provider)
        rows = [
            (kind.capitalize(), self._templates(kind), [*columns.required], [*columns.optional])
            for kind in kinds
            if (columns := KINDS[kind].columns(book)).names
        ]
        self.panels.append(Panel("Columns", ["Kind", "Template", "Required", "Optional"], rows))

    def clean(self) -> None:
        super().clean()
        given = self.cleaned_data
        if any(given.get(name) for name in Origin._fields):
            if given.get("kind") != "traffic":
                self.add_error("kind", "A circuit, unit, class or time zone goes with traffic.")
            elif not given.get("circuit"):
                self.add_error("circuit", "Say whose samples these are.")

    def _templates(self, kind: str) -> str:
        address = partial(url_of, Load, "template", provider=self.record.provider_id, kind=kind)
        links = (link(address(format=name), name.upper()) for name in ("csv", "xlsx"))
        return format_html("{}\xa0\xa0{}", *links)

    def perform(self, author: Author) -> HttpResponse:
        given, file = self.cleaned_data, self.cleaned_data["file"]
        names = "kind", "decimal", "month_first", "new_numbers", "why", *Origin._fields
        arguments = UploadArguments(
            provider=self.record.provider_id,
            name=file.name,
            size=file.size,
            **{name: given[name] for name in names},
        )
        kind = preview_upload if given["preview"] else load_upload
        return redirect(
            url_of(_start(kind, arguments, user=self.user, source=keep_file("upload", file)))
        )


@admin.register(Load)
class LoadDesk(Desk):
    menu = MenuEntry(MenuSection.ORDERS, 30, "Uploads", "upload_file")
    operator_path = "operators"
    list_display = (
        *("file_name", "kind", "outcome", "provider"),
        *(column("Loaded", lambda load: load.loaded_at, "id"), "loaded_by"),
    )
    list_select_related = ("provider", "loaded_by")
    list_filter = ("kind", "provider")
    search_fields = ("file_name",)
    facts = (*list_display, "sha256")
    add_form = UploadForm

    def get_queryset(self, request: Any) -> QuerySet[Load]:
        """Its sender sees one too, though it may hold nobody's rows, as prices do not."""
        loads = super().get_queryset(request)
        if not reaches_every_operator(request.user):
            loads = loads.exclude(kind="prices")  # Its name could tell of a rival's contract.
        return loads | Load.objects.filter(loaded_by=request.user)

    def add_title(self) -> str:
        return "Upload a file"

    def get_urls(self) -> list[Any]:
        return [self.route("template/", "template", self.template_view), *super().get_urls()]

    def template_view(self, request: Any, name: str) -> FileResponse:
        """An empty table, with the columns that this provider's book gives the kind."""
        kind, format_, pk = (request.GET.get(key, "") for key in ("kind", "format", "provider"))
        if kind not in KINDS or format_ not in ("csv", "xlsx") or not pk.isdecimal():
            raise Http404
        if not may_upload(request.user, kind):
            raise PermissionDenied
        header = KINDS[kind].columns(book_of(get_object_or_404(Provider, pk=pk))).names
        if not header:
            raise Http404
        output = io.BytesIO()
        if format_ == "xlsx":
            write_xlsx(output, kind, header, [])
        else:
            output.write(csv_lines([header]).encode())
        output.seek(0)
        return FileResponse(output, as_attachment=True, filename=f"{kind}.{format_}")
