"""Bringing in a price book with no terminal: a zip, or one of those that are shipped."""

from contextlib import AbstractContextManager, nullcontext
from pathlib import Path

from django import forms
from django.db import transaction

from billing.loading.load_book import may_upload_book, upload_book
from pricing.admin.changing import HISTORY, applies_field, drafted
from pricing.book_folder import SHIPPED, shipped_books
from pricing.book_zip import MOST_BYTES, unzipped_book
from pricing.models import PriceList, Rule
from wholesale.admin.forms import ActionForm, Done
from wholesale.admin.registry import offer_forms
from wholesale.admin.showing import Panel
from wholesale.facts.audit import Author
from wholesale.models import Provider
from wholesale.values.problems import Refused


class LoadBook(ActionForm):
    title = "Load a price book"
    button = "Load"
    permission = "pricing.add_rule"
    intro = (
        "A superuser's book is loaded at once, until its provider has issued an invoice. Any other"
        " becomes a draft price list, for a second person to approve. Staff's own rules and prices"
        " stay on top."
    )

    file = forms.FileField(
        label="Your own book",
        required=False,
        help_text=f"Its folder as a zip, of up to {MOST_BYTES // 10**6} MB.",
    )
    shipped = forms.ChoiceField(
        label="Or one that is shipped",
        required=False,
        choices=lambda: [("", "None"), *((name, name) for name in shipped_books())],
    )
    applies = applies_field()
    start = forms.DateField(
        label="From",
        required=False,
        help_text="Empty is today. For a correction, or a book loaded at once, it is all days.",
    )
    dry_run = forms.BooleanField(label="Only say what it would change", required=False)

    def prepare(self) -> None:
        if not may_upload_book(self.user):
            self.intro = "You may not load a price book. It takes the role Pricing."
        if not Provider.objects.exists():
            del self.fields["applies"], self.fields["start"]

    def clean(self) -> None:
        if not self.errors and bool(self.cleaned_data["file"]) == bool(
            self.cleaned_data["shipped"]
        ):
            raise forms.ValidationError("Either upload a zip or choose a shipped book.")

    def _folder(self) -> AbstractContextManager[Path]:
        if file := self.cleaned_data["file"]:
            return unzipped_book(file.read(MOST_BYTES + 1))
        return nullcontext(SHIPPED / self.cleaned_data["shipped"])

    def perform(self, author: Author) -> Done | None:
        given = self.cleaned_data
        name, is_correction = (
            given["shipped"] or given["file"].name,
            given.get("applies") == HISTORY,
        )
        with self._folder() as folder, transaction.atomic():
            made, outcome = upload_book(
                folder,
                name=name,
                author=author,
                start=given.get("start"),
                corrects_history=is_correction,
            )
            if given["dry_run"] and outcome.changed_anything:
                transaction.set_rollback(True)
        if not outcome.changed_anything:
            return Done(f"{name} changes nothing in the book of {made}.", made)
        if given["dry_run"]:
            title = f"Nothing was stored. {name} would bring {outcome}"
            self.results.append(Panel(title, [], zip(outcome.notes), empty="It has no faults."))
            return None
        if isinstance(made, PriceList):
            return drafted(made, self.user, corrects_history=is_correction)
        said = " ".join(outcome.notes[:5]) + " And more." * (len(outcome.notes) > 5)
        return Done(f"Loaded {made}: {outcome}. {said}".strip(), made)

    def show_refusal(self, refusal: Refused) -> None:
        if not any(problem.file for problem in refusal.problems):
            super().show_refusal(refusal)
            return
        more = f" Beyond those below, there are {refusal.more:,} more." if refusal.more else ""
        self.add_error(None, f"The book has problems, so nothing was stored.{more}")
        rows = [(p.file, p.row, p.reference, p.column, p.cause) for p in refusal.problems]
        self.results.append(Panel("Problems", ["File", "Row", "Of", "Column", "Cause"], rows))


for model in Provider, Rule:
    offer_forms(model, {"load-book": LoadBook}, on_list=True)
