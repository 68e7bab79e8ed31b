"""A history for Django's users and groups, which come with none."""

from typing import Any

from django.contrib.auth.models import Group, User
from django.db.models.signals import post_delete, post_save
from django.dispatch import receiver
from simple_history import register
from simple_history.models import HistoricalRecords


def _differs(record: Any) -> bool:
    """From its last version."""
    if (last := record.history.order_by("history_id").last()) is None:
        return True
    if any(getattr(last, f.attname) != getattr(record, f.attname) for f in last.tracked_fields):
        return True
    return any(
        set(getattr(last, field.name).values_list(field.m2m_reverse_name()))
        != set(getattr(record, field.name).values_list("pk"))
        for field in last._history_m2m_fields
    )


class _RealChanges(HistoricalRecords):
    """Django saves a user at every sign-in, and that is no change."""

    def post_save(self, instance: Any, created: bool, **details: Any) -> None:
        if details["update_fields"] == {"last_login"}:
            return
        if not created and getattr(instance, "_password", None) is not None:
            note_event(instance, "The password was changed")
        elif hasattr(instance, "_is_event") or _differs(instance):
            super().post_save(instance, created, **details)

    def m2m_changed(self, instance: Any, action: str, reverse: bool, **details: Any) -> None:
        """The library's own fails where a group is given its users, and not a user their groups."""
        if action.startswith("post_"):
            for record in details["model"].objects.all() if reverse else [instance]:
                if _differs(record):
                    self.create_historical_record(record, "~")


_KEPT: dict[Any, dict[str, Any]] = {
    User: {
        "excluded_fields": ["password", "last_login", "date_joined"],
        "m2m_fields": ["groups", "user_permissions"],
    },
    Group: {"m2m_fields": ["permissions"]},
}
for _model, _options in _KEPT.items():
    register(_model, app="wholesale", records_class=_RealChanges, **_options)


def note_event(record: Any, what: str) -> None:
    """Add a version for something that none of its fields shows."""
    stored = record._meta.model.objects.get(pk=record.pk)
    stored._change_reason, stored._is_event = what, True
    # Only the signal: saving could undo what someone else has changed since it was read.
    post_save.send(type(stored), instance=stored, created=False, update_fields=None)


def catch_up(what: str) -> None:
    """For what changed with no signal, so that it is not laid at the door of the next editor."""
    for model in _KEPT:
        for record in filter(_differs, model.objects.order_by("pk")):
            note_event(record, what)


@receiver(post_delete, sender=Group)
def _note_lost_members(instance: Group, **_: Any) -> None:
    catch_up(f"The group {instance} was removed")
