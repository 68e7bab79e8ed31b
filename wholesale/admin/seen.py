"""A form acts only on what its sender saw. Its page carries that, and the answer is checked."""

import hashlib
import json
from datetime import date
from typing import Any

from django import forms
from django.core import signing
from django.db import connection
from django.db.models import Model
from django.http import QueryDict
from django.utils.html import strip_tags

from wholesale.admin.forms import ActionForm
from wholesale.admin.showing import Panel, shown
from wholesale.models import Provider, Revision

_SALT = "what a form showed"
_LOCKS = 7002  # Sets these advisory locks apart from any others.


class Seen:
    """A stored record's values in the form's fields, and the figures that `as_seen` gives."""

    def __init__(self, form: ActionForm) -> None:
        """Call it before the form is validated, which may write to its record."""
        is_stored = form.record is not None and form.record.pk is not None
        # By name: what a browser sends back if the field is left alone, and how that reads.
        self._fields = {one.name: _initial(one) for one in form if is_stored}
        self._labels = {one.name: str(one.label) for one in form}
        self._figures = {label: str(text) for label, text in form.as_seen().items()}

    @property
    def token(self) -> str:
        return signing.Signer(salt=_SALT).sign_object([self._fields, self._figures], compress=True)

    def changes_since(self, token: str) -> Panel | None:
        """A request with no token is a program's, and works as it always has."""
        if not token:
            return None
        fields, figures = _read(token)
        rows: list[tuple[str, ...]] = [
            (self._labels[name], fields[name][1], now[1])
            for name, now in self._fields.items()
            if fields.get(name, now)[0] != now[0]
        ]
        rows += [
            (label, *(strip_tags(side.get(label, "")) for side in (figures, self._figures)))
            for label in figures | self._figures
            if figures.get(label) != self._figures.get(label)
        ]
        return Panel("What has changed", ["", "You saw", "Now"], rows) if rows else None

    def brought_up_to_date(self, sent: QueryDict) -> QueryDict:
        """What the sender typed stays. A field that they left alone takes its newer value."""
        fields, merged = _read(sent["_seen"])[0], sent.copy()  # type: ignore[arg-type]
        for name, (now, _) in self._fields.items():
            typed = [text.replace("\r\n", "\n") for text in sent.getlist(name) if text]
            if name in fields and typed == fields[name][0]:
                merged.setlist(name, now)
        return merged


def _read(token: str) -> tuple[dict[str, Any], dict[str, str]]:
    try:
        return signing.Signer(salt=_SALT).unsign_object(token)
    except signing.BadSignature:
        return {}, {"This page": "Damaged, or too old"}


def _initial(bound: forms.BoundField) -> list[Any]:
    field, widget = bound.field, bound.field.widget
    value = field.prepare_value(bound.initial)
    if isinstance(widget, forms.CheckboxInput):
        return [["on"] if value else [], shown(bool(value))]
    formatted: Any = widget.format_value(value)
    texts = [
        str(text) for text in (formatted if isinstance(formatted, list) else [formatted]) if text
    ]
    texts = [text.replace("\r\n", "\n") for text in texts]
    if texts and isinstance(field, forms.ChoiceField):
        names = {str(key): str(name) for key, name in field.choices}  # type: ignore[union-attr,misc]
        return [texts, ", ".join(names.get(text, text) for text in texts)]
    return [texts, shown(value) if isinstance(value, date) else ", ".join(texts)]


def hold_still(record: Any) -> None:
    """Until the transaction ends, so that nothing comes between the check and the action.

    SQLite has one writer at a time, which is enough.
    """
    if not isinstance(record, Model) or connection.vendor != "postgresql":
        return
    operator = getattr(record, "operator", None)
    if record.pk or operator:
        subject = operator or record
        name = hashlib.sha256(json.dumps([subject._meta.label, subject.pk]).encode()).digest()
        with connection.cursor() as cursor:
            number = int.from_bytes(name[:4], signed=True)
            cursor.execute("SELECT pg_advisory_xact_lock(%s, %s)", [_LOCKS, number])
    # A file can change a fact too, and takes this lock. Bills and receivables are not facts.
    if record.pk and record._meta.app_label != "billing":
        owner = operator or record
        provider = owner.pk if isinstance(owner, Provider) else getattr(owner, "provider_id", None)
        list(Revision.objects.select_for_update().filter(provider=provider))
