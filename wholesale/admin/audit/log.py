"""Searching every history at once, newest first.

No table of its own is kept, as that would slow every load. Each history is read backwards by its
key and the streams are merged, so a page costs the same however much lies behind it.
"""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from datetime import date, datetime, time
from itertools import islice
from typing import Any, NamedTuple

from django.contrib.auth.models import User
from django.db.models import CharField, Q, QuerySet, TextField
from django.utils import timezone

from wholesale.access.roles import reaches_every_operator
from wholesale.admin.audit import reach
from wholesale.admin.audit.entries import (
    LOADED,
    AuditEntry,
    Version,
    entries_of,
    known_loads,
    rows_of,
)
from wholesale.admin.audit.kinds import RecordKind, desk_of, history_of, record_kinds
from wholesale.admin.scope import within_reach
from wholesale.db.bulk import chunked
from wholesale.values.periods import DAY

# In place of a kind's key: all but those that come by the million, and would bury the rest.
ALL_BUT_BULK = "few"
_BATCH = 2000

# By each kind's key, the last version that has been shown.
Place = Mapping[str, int]


class AuditSearch(NamedTuple):
    """Each part that is given narrows it."""

    text: str = ""
    who: str = ""  # a username
    kind: str = ""
    record: int | None = None  # an id, with `kind`
    action: str = ""  # a key of `ACTIONS`
    operator: int | None = None
    provider: int | None = None
    first_day: date | None = None
    last_day: date | None = None


def kinds_for(reader: User | None) -> list[RecordKind]:
    return [kind for kind in record_kinds() if reader is None or reach.may_read(kind, reader)]


class AuditLog:
    """As one reader may see it. With none, it is whole, as for a command."""

    def __init__(self, search: AuditSearch, reader: User | None) -> None:
        self._search, self._reader = search, reader
        self._kinds = [kind for kind in kinds_for(reader) if self._is_sought(kind)]
        self._doers = _users(username__iexact=search.who) if search.who else []
        self._named = _users(username__icontains=search.text) if search.text else []

    def __iter__(self) -> Iterator[AuditEntry]:
        for rows in chunked(self._merged({}, _BATCH), _BATCH):
            yield from self._entries(rows)

    def page(self, after: Place, size: int) -> tuple[list[AuditEntry], Place | None]:
        """With the place from which the next goes on, if there is one."""
        rows = list(islice(self._merged(after, size + 1), size + 1))
        place = {**after, **{kind.key: row["history_id"] for kind, row in rows[:size]}}
        return self._entries(rows[:size]), place if len(rows) > size else None

    def is_longer_than(self, count: int) -> bool:
        return (
            sum(self._found(kind).order_by()[: count + 1].count() for kind in self._kinds) > count
        )

    def _merged(self, after: Place, batch: int) -> Iterable[tuple[RecordKind, Version]]:
        streams = [self._stream(kind, after.get(kind.key), batch) for kind in self._kinds]
        return heapq.merge(*streams, key=lambda pair: pair[1]["history_date"], reverse=True)

    def _stream(
        self, kind: RecordKind, after: int | None, batch: int
    ) -> Iterator[tuple[RecordKind, Version]]:
        found = rows_of(kind, self._found(kind)).order_by("-history_id")
        while True:
            rows = list((found.filter(history_id__lt=after) if after else found)[:batch])
            yield from ((kind, row) for row in rows)
            if len(rows) < batch:
                return
            after = rows[-1]["history_id"]

    def _entries(self, rows: list[tuple[RecordKind, Version]]) -> list[AuditEntry]:
        by_kind = defaultdict(list)
        for kind, row in rows:
            by_kind[kind].append(row)
        made = {kind: iter(entries_of(kind, its, self._reader)) for kind, its in by_kind.items()}
        return [next(made[kind]) for kind, _ in rows]

    def _is_sought(self, kind: RecordKind) -> bool:
        sought = self._search.kind
        return not kind.is_big if sought == ALL_BUT_BULK else sought in ("", kind.key)

    def _found(self, kind: RecordKind) -> QuerySet[Any]:
        search, found = self._search, reach.readable(kind, self._reader)
        if search.record:
            found = found.filter(id=search.record)
        if search.action:
            found = found.filter(history_type=search.action)
        if search.who:
            found = found.filter(history_user_id__in=self._doers)
        if search.operator:
            found = found.filter(reach.of_operator(kind, search.operator))
        if search.provider:
            found = found.filter(reach.of_provider(kind, search.provider))
        if search.first_day:
            found = found.filter(history_date__gte=_start_of(search.first_day))
        if search.last_day:
            found = found.filter(history_date__lt=_start_of(search.last_day + DAY))
        return found.filter(self._saying(kind, search.text)) if search.text else found

    def _saying(self, kind: RecordKind, text: str) -> Q:
        """In the reason, in the name of whoever did it, or in the record."""
        found = Q(history_change_reason__icontains=text)
        if self._reader and not reaches_every_operator(self._reader):
            files = known_loads(self._reader).values_list("file_name", flat=True).distinct()
            known = [LOADED + name for name in files if text.lower() in (LOADED + name).lower()]
            found &= ~Q(history_change_reason__startswith=LOADED) | Q(
                history_change_reason__in=known
            )
        found |= Q(history_user_id__in=self._named)
        desk = desk_of(kind.model)
        if desk and desk.search_fields and self._reader:
            # A desk knows how its records are looked for, such as by any spelling of a number.
            request, stored = reach.request_of(self._reader), kind.model._base_manager.all()
            ids = desk.get_search_results(request, stored, text)[0].values_list("pk", flat=True)
            found |= Q(id__in=list(ids[:_BATCH]) if kind.is_big else ids)
        for field in () if kind.is_big else kind.fields:
            if isinstance(field, CharField | TextField):
                found |= Q(**{f"{field.name}__icontains": text})
        for field in kind.sets:
            found |= self._naming(kind, field, text)
        return found

    def _naming(self, kind: RecordKind, field: Any, text: str) -> Q:
        """The versions that have a member by that name, such as a user's group."""
        members = field.related_model._base_manager.select_related()
        if self._reader and field.related_model is not User:
            members = within_reach(members, self._reader)
        named = [one.pk for one in members if text.lower() in str(one).lower()]
        table = getattr(history_of(kind.model), field.name).model
        rows = table._base_manager.filter(**{f"{field.m2m_reverse_name()}__in": named})
        return Q(history_id__in=rows.values("history"))


def _users(**lookup: str) -> list[int]:
    """A list, and not a subquery: where it is empty, no history need be read for it."""
    return list(User.objects.filter(**lookup).values_list("pk", flat=True))


def _start_of(day: date) -> datetime:
    return timezone.make_aware(datetime.combine(day, time.min))
