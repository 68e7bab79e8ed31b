"""Who changed something, and why."""

from dataclasses import dataclass
from typing import Any

from django.contrib.auth.models import User
from django.db import connection
from django.db.models import Model
from django.utils import timezone

from wholesale.db.bulk import chunked


@dataclass(frozen=True)
class Author:
    """`user` is None for whoever runs the server's commands."""

    user: User | None = None
    reason: str = ""

    def because(self, reason: str) -> "Author":
        """The same author, with a reason to fall back on where none was given."""
        return self if self.reason else Author(self.user, reason)

    def save(self, record: Model) -> None:
        self.sign(record)
        record.save()

    def delete(self, record: Model) -> None:
        self.sign(record)
        record.delete()

    def update(self, record: Model, **values: Any) -> bool:
        """Save only if that changes something, so that history holds real changes alone."""
        if record.pk and all(getattr(record, name) == value for name, value in values.items()):
            return False
        for name, value in values.items():
            setattr(record, name, value)
        self.save(record)
        return True

    def record_bulk(self, model: Any, ids: list[int], *, created: bool) -> None:
        """Write the history that a bulk write leaves out, by copying the rows as they now stand."""
        history, quote = model.history.model, connection.ops.quote_name
        columns = ", ".join(quote(field.column) for field in history.tracked_fields)
        stamp = [
            connection.ops.adapt_datetimefield_value(timezone.now()),
            "+" if created else "~",
            self.reason,
            self.user.pk if self.user else None,
        ]
        with connection.cursor() as cursor:
            for some in chunked(ids):
                cursor.execute(
                    f"INSERT INTO {quote(history._meta.db_table)} ({columns}, history_date,"
                    " history_type, history_change_reason, history_user_id)"
                    f" SELECT {columns}, %s, %s, %s, %s FROM {quote(model._meta.db_table)}"
                    f" WHERE id IN ({', '.join(str(int(pk)) for pk in some)})",
                    stamp,
                )

    def sign(self, record: Any) -> None:
        """Name the author in whatever history the record writes next."""
        record._history_user = self.user
        record._change_reason = self.reason
