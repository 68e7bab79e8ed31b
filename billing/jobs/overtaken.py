"""An upload is confirmed on the strength of its preview, so it must not undo a newer change."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any

from django.apps import apps
from django.db.models import Model
from django.utils import timezone
from django.utils.text import capfirst
from simple_history.manager import HistoryManager

from wholesale.values.problems import Problem

_MOST_SHOWN = 50


def overwritten(*, previewed_at: datetime, loaded_at: datetime) -> Iterator[Problem]:
    """What was changed between the two moments, and then again by the load."""
    for model in apps.get_models():
        if isinstance(history := getattr(model, "history", None), HistoryManager):
            again = history.filter(history_date__gte=loaded_at).values("id")
            theirs = history.filter(
                history_date__gte=previewed_at, history_date__lt=loaded_at, id__in=again
            )
            for version in theirs.select_related("history_user")[:_MOST_SHOWN]:
                yield _problem(model, version)


def _problem(model: type[Model], version: Any) -> Problem:
    what = "removed" if version.history_type == "-" else "added"
    if version.history_type == "~" and (earlier := version.prev_record):
        changes = version.diff_against(earlier, foreign_keys_are_objs=True).changes
        what = "changed " + ", ".join(
            f"{model._meta.get_field(one.field).verbose_name}"  # type: ignore[union-attr]
            f" from {_read(one.old)} to {_read(one.new)}"
            for one in changes
        )
    who = version.history_user or "A command"
    when = timezone.localtime(version.history_date)
    name = f"{capfirst(model._meta.verbose_name)} {version.instance}"
    return Problem(f"{who} {what}, on {when.day} {when:%b at %H:%M %Z}.", reference=name)


def _read(value: Any) -> str:
    return "empty" if value in (None, "", {}) else str(value)
