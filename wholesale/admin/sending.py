"""What happens when a form is sent: it is checked against what was seen, asked about, and done."""

import hashlib
from contextlib import nullcontext
from typing import Any, NamedTuple

from django.db import IntegrityError, transaction
from django.db.models import Model

from wholesale.admin.forms import ActionForm, Done
from wholesale.admin.seen import Seen, hold_still
from wholesale.admin.showing import Panel
from wholesale.facts.audit import Author
from wholesale.values.problems import Problem, Refused
from wholesale.values.questions import hearing_questions


class Doubt(NamedTuple):
    """Its box confirms these very words, so a doubt with other figures is asked afresh."""

    text: str
    key: str
    is_confirmed: bool


class Sending:
    """One showing or sending of a form. `result` is None if the form is to be shown."""

    def __init__(self, request: Any, kind: type[ActionForm], record: Any) -> None:
        self._request, self._kind, self._record = request, kind, record
        self.result: Any = None
        self.is_done = False
        self.doubts: list[Doubt] = []
        self.changes: Panel | None = None
        if request.method != "POST":
            self._build()
            return
        try:
            with nullcontext() if kind.only_reads() else transaction.atomic():
                self._send()
        except Refused as refusal:
            # Something that follows the commit has failed. The form again would invite a repeat.
            if not isinstance(self.result, Done):
                raise
            self.result = self.result._replace(message=str(refusal))

    def _build(self, *posted: Any) -> None:
        self.form = self._kind(*posted, record=self._record, user=self._request.user)
        self.seen = Seen(self.form)

    def _send(self) -> None:
        sent, record = self._request.POST, self._record
        if not self._kind.only_reads():
            hold_still(record)
            if isinstance(record, Model) and record.pk:
                self._refresh(record)
        self._build(sent, self._request.FILES)
        if changes := self.seen.changes_since(sent.get("_seen", "")):
            self.changes = changes
            self._build(self.seen.brought_up_to_date(sent), self._request.FILES)
        elif self.form.is_valid():
            self._perform()

    def _refresh(self, record: Model) -> None:
        """Whoever held the lock may have changed it. If it has gone, its action will say so."""
        if type(record)._base_manager.filter(pk=record.pk).exists():
            record.refresh_from_db()

    def _perform(self) -> None:
        form, heard = self.form, list[Problem]()
        is_undoable = not self._kind.only_reads()
        try:
            with hearing_questions(heard.append):
                result = form.perform(Author(form.user, form.cleaned_data.get("why", "")))
        except Refused as refusal:
            form.show_refusal(refusal)
            return
        except IntegrityError:
            form.add_error(None, form.conflict)
            self._undo()
            return
        confirmed = self._request.POST.getlist("_confirmed")
        texts = map(form.in_words, heard)
        keys = {text: hashlib.sha256(text.encode()).hexdigest()[:16] for text in texts}
        doubts = [Doubt(text, key, key in confirmed) for text, key in keys.items()]
        if is_undoable and not all(doubt.is_confirmed for doubt in doubts):
            self.doubts = doubts
            self._undo()
        else:
            self.result, self.is_done = result, True
            self.doubts = doubts if is_undoable else []

    def _undo(self) -> None:
        if not self._kind.only_reads():
            transaction.set_rollback(True)
