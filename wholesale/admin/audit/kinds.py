"""The kinds of record in the log: each model that has a history, and a few that never change."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from django.apps import apps
from django.contrib import admin
from django.db.models import BinaryField, F, Model, QuerySet, Value
from django.utils.text import capfirst

from wholesale.admin.desk import BigList
from wholesale.models import Load

STAMP = ("history_id", "history_date", "history_type", "history_user_id", "history_change_reason")


def history_of(model: Any) -> Any:
    """The model of its versions, or None."""
    manager = getattr(model._meta, "simple_history_manager_attribute", None)
    return getattr(model, manager).model if manager else None


def desk_of(model: type[Model]) -> Any:
    return admin.site.get_model_admin(model) if admin.site.is_registered(model) else None


@dataclass(frozen=True)
class RecordKind:
    model: Any

    @property
    def key(self) -> str:
        return self.model._meta.label_lower

    @property
    def name(self) -> str:
        return capfirst(str(self.model._meta.verbose_name))

    @property
    def is_big(self) -> bool:
        return isinstance(desk_of(self.model), BigList)

    @property
    def fields(self) -> Sequence[Any]:
        tracked = history_of(self.model).tracked_fields
        return [f for f in tracked if not f.primary_key and not isinstance(f, BinaryField)]

    @property
    def sets(self) -> Sequence[Any]:
        """The many-to-many fields whose members each version keeps."""
        return history_of(self.model)._history_m2m_fields

    def versions(self) -> QuerySet[Any]:
        """Each has the record's own columns, and those of `STAMP`."""
        return history_of(self.model)._base_manager.all()


@dataclass(frozen=True)
class _Event(RecordKind):
    when: str
    who: str
    shown: tuple[str, ...]

    @property
    def fields(self) -> Sequence[Any]:
        return [self.model._meta.get_field(name) for name in self.shown]

    @property
    def sets(self) -> Sequence[Any]:
        return ()

    def versions(self) -> QuerySet[Any]:
        stamp = F("pk"), F(self.when), Value("+"), F(self.who), Value("")
        return self.model._base_manager.annotate(**dict(zip(STAMP, stamp, strict=True)))


_events: dict[type[Model], RecordKind] = {}


def log_as_event(model: type[Model], *, when: str, who: str, shown: tuple[str, ...]) -> None:
    """For a record that is itself the note of something done, and so needs no history."""
    _events[model] = _Event(model, when, who, shown)


log_as_event(
    Load, when="loaded_at", who="loaded_by", shown=("provider", "kind", "file_name", "outcome")
)


def record_kinds() -> list[RecordKind]:
    admin.autodiscover()  # The desks say whose each record is, and a worker has not loaded them.
    kept = [RecordKind(model) for model in apps.get_models() if history_of(model)]
    return sorted([*kept, *_events.values()], key=lambda kind: kind.name.lower())
