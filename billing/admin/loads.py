"""Uploading a file, and the record of those that were loaded."""

from django import forms
from django.contrib import admin

from billing.loads import KINDS, load_file
from pricing.queries import book_of
from wholesale.admin.desk import Desk
from wholesale.admin.forms import ActionForm, Done
from wholesale.admin.showing import Panel, column
from wholesale.audit import Author
from wholesale.models import Load
from wholesale.problems import Refused
from wholesale.tables import ReadOptions, SourceFile

# A file must not do what its sender could not do by hand.
_NEEDS = {
    "operators": ["wholesale.add_operator", "wholesale.change_operator"],
    "terms": ["wholesale.add_term", "wholesale.change_term"],
    "services": ["orders.add_service", "orders.change_service"],
    "orders": ["orders.add_order", "orders.change_order"],
    "prices": ["pricing.add_pricelist"],
    "traffic": ["orders.add_trafficday"],
    "sessions": ["orders.add_session"],
    "capacity": ["orders.add_capacity"],
    "areas": ["orders.add_area", "orders.change_area"],
}


class UploadForm(ActionForm):
    button = "Upload"
    intro = "A load is all or nothing. Prices arrive as a list that is still to be published."

    kind = forms.ChoiceField()
    file = forms.FileField(help_text="CSV or XLSX.")
    decimal = forms.ChoiceField(
        label="Decimal mark",
        required=False,
        choices=[("", "Work it out"), ("point", "Point: 1,234.50"), ("comma", "Comma: 1.234,50")],
    )
    month_first = forms.BooleanField(required=False, help_text="07/03/2018 is 3 July.")
    dry_run = forms.BooleanField(required=False, help_text="Check the file, and store nothing.")

    def prepare(self) -> None:
        kinds = [kind for kind in KINDS if self._may_load(kind)]
        self.fields["kind"] = forms.ChoiceField(choices=[(k, k.capitalize()) for k in kinds])
        book = book_of(self.record.provider)
        rows = [
            (kind.capitalize(), list(columns.required), list(columns.optional))
            for kind in kinds
            for columns in [KINDS[kind].columns(book)]
        ]
        self.panels.append(Panel("Columns", ["Kind", "Required", "Optional"], rows))

    def _may_load(self, kind: str) -> bool:
        return self.user.has_perms(_NEEDS[kind]) if kind in _NEEDS else self.user.is_superuser

    def perform(self, author: Author) -> Done | None:
        given, provider = self.cleaned_data, self.record.provider
        options = ReadOptions(given["month_first"], given["decimal"] or None)
        source = SourceFile.of(given["file"].name, given["file"].read(), options)
        outcome = load_file(
            given["kind"], source, provider=provider, author=author, dry_run=given["dry_run"]
        )
        if not given["dry_run"]:
            return Done(" ".join([f"{source.name}: {outcome}.", *outcome.notes[:5]]), Load)
        rows = [[line] for line in (f"{source.name}: {outcome}.", *outcome.notes)]
        self.results.append(
            Panel("The file is good. Nothing was stored in this dry run.", [], rows)
        )
        return None

    def show_refusal(self, refusal: Refused) -> None:
        more = f" Beyond those below, there are {refusal.more:,} more." if refusal.more else ""
        self.add_error(None, f"The file has problems, so nothing was stored.{more}")
        rows = [(p.row, p.reference, p.column, p.cause) for p in refusal.problems]
        self.results.append(Panel("Problems", ["Row", "Reference", "Column", "Cause"], rows))


@admin.register(Load)
class LoadDesk(Desk):
    operator_path = None
    list_display = (
        *("file_name", "kind", "outcome", "provider"),
        *(column("Loaded", lambda load: load.loaded_at, "id"), "loaded_by"),
    )
    list_select_related = ("provider", "loaded_by")
    list_filter = ("kind", "provider")
    search_fields = ("file_name",)
    facts = (*list_display, "sha256")
    add_form = UploadForm

    def add_title(self) -> str:
        return "Upload a file"
