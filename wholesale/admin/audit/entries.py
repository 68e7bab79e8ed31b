"""Turning stored versions into what was done: each is compared with the one before it."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple

from django.contrib.auth.models import User
from django.core.exceptions import ObjectDoesNotExist
from django.db.models import Model, QuerySet
from django.utils.text import capfirst

from wholesale.access.roles import reaches_every_operator
from wholesale.admin.audit.kinds import STAMP, RecordKind, history_of
from wholesale.admin.audit.reach import operator_lookup, readable
from wholesale.admin.links import NOT_SHOWN
from wholesale.admin.scope import within_reach
from wholesale.db.fields import MoneyField
from wholesale.models import Load, Operator
from wholesale.values.periods import DAY

ACTIONS = {"+": "Added", "~": "Changed", "-": "Removed"}
COMMAND = "A command on the server"
# How a load begins the reason of whatever it stores.
LOADED = "Loaded from "

Version = dict[str, Any]

# Beyond this many, the members that a set keeps are counted and not named.
_MOST_KEPT = 10


class FieldChange(NamedTuple):
    label: str
    old: Any
    new: Any


@dataclass(frozen=True)
class AuditEntry:
    kind: RecordKind
    version: int
    when: datetime
    who: str
    action: str
    record_id: int
    record: str
    operator: Operator | None
    # Where nothing came before that its reader may see, these are the values that it then had.
    changes: list[FieldChange]
    is_compared: bool
    why: str


def rows_of(kind: RecordKind, versions: QuerySet[Any]) -> QuerySet[Any, Version]:
    return versions.values("id", *STAMP, *(field.attname for field in kind.fields))


def known_loads(reader: User) -> QuerySet[Load]:
    return within_reach(Load.objects.all(), reader) | Load.objects.filter(loaded_by=reader)


def entries_of(kind: RecordKind, rows: Sequence[Version], reader: User | None) -> list[AuditEntry]:
    """In a few queries, however many there are. With no reader, nothing is held back."""
    batch = _Batch(kind, rows, reader)
    return [batch.entry(row) for row in rows]


class _Batch:
    def __init__(self, kind: RecordKind, rows: Sequence[Version], reader: User | None) -> None:
        self.kind = kind
        self.reader = None if reader is None or reaches_every_operator(reader) else reader
        self.earlier = self._earlier(rows)
        every = [*rows, *self.earlier.values()]
        self.fields = [*kind.fields, *kind.sets]
        self.columns = [field.attname for field in kind.fields]
        self.pointers = [field for field in kind.fields if field.is_relation]
        self.labels = {f.attname: capfirst(str(f.verbose_name)) for f in self.fields}
        for field in kind.sets:
            self._add_members(field, every)
        self.records: dict[str, dict[int, Model]] = {}
        self.names: dict[str, dict[int, str]] = {}
        for field in (field for field in self.fields if field.is_relation):
            values = [row[field.attname] for row in every]
            ids = {pk for one in values for pk in (one if field.many_to_many else [one]) if pk}
            self._look_up(field, ids)
        users = User.objects.filter(pk__in={row["history_user_id"] for row in rows})
        self.users = dict(users.values_list("pk", "username"))
        self.operators = self._operators(rows)
        self.unknown_loads = self._unknown_loads(rows)

    def entry(self, row: Version) -> AuditEntry:
        earlier, why = self.earlier.get(row["history_id"]), row["history_change_reason"] or ""
        return AuditEntry(
            kind=self.kind,
            version=row["history_id"],
            when=row["history_date"],
            who=self.users.get(row["history_user_id"], COMMAND),
            action=ACTIONS[row["history_type"]],
            record_id=row["id"],
            record=self._name(row),
            operator=self.operators.get(row["history_id"]),
            changes=self._differences(earlier, row) if earlier else self._values(row),
            is_compared=earlier is not None,
            why=f"{LOADED}a file" if why in self.unknown_loads else why,
        )

    def _earlier(self, rows: Sequence[Version]) -> dict[int, Version]:
        """By the id of each change, the version before it."""
        changed = {row["history_id"]: row["id"] for row in rows if row["history_type"] == "~"}
        if not changed:
            return {}
        chain = self.kind.versions().filter(id__in=set(changed.values())).order_by("history_id")
        last: dict[int, int] = {}
        before = {}
        for record, version in chain.values_list("id", "history_id"):
            if version in changed and record in last:
                before[last[record]] = version
            last[record] = version
        versions = readable(self.kind, self.reader).filter(history_id__in=before)
        return {before[row["history_id"]]: row for row in rows_of(self.kind, versions)}

    def _add_members(self, field: Any, rows: Sequence[Version]) -> None:
        table, members = getattr(history_of(self.kind.model), field.name).model, defaultdict(set)
        kept = table._base_manager.filter(history__in=[row["history_id"] for row in rows])
        for version, member in kept.values_list("history", field.m2m_reverse_name()):
            members[version].add(member)
        for row in rows:
            row[field.attname] = members[row["history_id"]]

    def _look_up(self, field: Any, ids: set[int]) -> None:
        model = field.related_model
        stored = model._base_manager.filter(pk__in=ids)
        found = stored if RecordKind(model).is_big else stored.select_related()
        self.records[field.attname] = {record.pk: record for record in found}
        names = {pk: str(record) for pk, record in self.records[field.attname].items()}
        if (gone := ids - names.keys()) and (history := history_of(model)):
            for version in history._base_manager.filter(id__in=gone, history_type="-"):
                names[version.id] = _text_of(version.instance)
        if self.reader and model is not User:
            known = known_loads(self.reader) if model is Load else within_reach(stored, self.reader)
            theirs = set(known.filter(pk__in=ids).values_list("pk", flat=True))
            other = "Another operator" if model is Operator else NOT_SHOWN
            names |= dict.fromkeys(self.records[field.attname].keys() - theirs, other)
        self.names[field.attname] = names

    def _operators(self, rows: Sequence[Version]) -> dict[int, Operator]:
        if (lookup := operator_lookup(self.kind.model)) is None:
            return {}
        name, _, rest = lookup.partition("__")
        field = self.kind.model._meta.get_field("id" if name == "pk" else name)
        ids = {row["history_id"]: row.get(field.attname) for row in rows}
        if rest:
            parents = field.related_model._base_manager.filter(pk__in=set(ids.values()))
            whose = dict(parents.values_list("pk", rest))
            ids = {version: whose.get(parent) for version, parent in ids.items()}
        named = Operator.objects.filter(pk__in=set(ids.values()))
        found = (within_reach(named, self.reader) if self.reader else named).in_bulk()
        return {version: found[pk] for version, pk in ids.items() if pk in found}

    def _unknown_loads(self, rows: Sequence[Version]) -> Collection[str]:
        """The reasons that name a file which holds none of the reader's operators."""
        reasons = {row["history_change_reason"] or "" for row in rows}
        files = {why.removeprefix(LOADED) for why in reasons if why.startswith(LOADED)}
        if not (self.reader and files):
            return ()
        known = known_loads(self.reader).filter(file_name__in=files)
        return {LOADED + name for name in files - set(known.values_list("file_name", flat=True))}

    def _name(self, row: Version) -> str:
        """As the record read at the time."""
        values = {name: row[name] for name in self.columns}
        record = self.kind.model(id=row["id"], **values)
        for field in self.pointers:
            if related := self.records[field.attname].get(row[field.attname]):
                field.set_cached_value(record, related)
        return _text_of(record)

    def _values(self, row: Version) -> list[FieldChange]:
        values = ((field, row[field.attname]) for field in self.fields)
        return [self._change(f, None, one) for f, one in values if one or _is_nought(one)]

    def _differences(self, was: Version, now: Version) -> list[FieldChange]:
        changed = (f for f in self.fields if not _is_same(was[f.attname], now[f.attname]))
        return [self._change(f, was[f.attname], now[f.attname]) for f in changed]

    def _change(self, field: Any, old: Any, new: Any) -> FieldChange:
        label = self.labels[field.attname]
        if field.many_to_many:
            kept = (old or set()) & new
            others = [f"{len(kept):,} others"] if len(kept) > _MOST_KEPT else []
            named = (one - kept if others else one for one in (old or set(), new))
            old, new = ([*sorted(self._named(field, pk) for pk in ids), *others] for ids in named)
        elif field.is_relation:
            old, new = (pk and self._named(field, pk) for pk in (old, new))
        elif isinstance(field, MoneyField):
            old, new = (None if amount is None else f"{amount:.2f}" for amount in (old, new))
        elif field.name == "end" and hasattr(self.kind.model, "last_day"):
            label, old, new = "Last day", old and old - DAY, new and new - DAY
        return FieldChange(label, old, new)

    def _named(self, field: Any, pk: int) -> str:
        return self.names[field.attname].get(pk) or _numbered(field.related_model, pk)


def _is_same(old: Any, new: Any) -> bool:
    """A form gives ticked codes in its own order, which is no change."""
    if (
        isinstance(old, list)
        and isinstance(new, list)
        and all(isinstance(x, str) for x in old + new)
    ):
        return sorted(old) == sorted(new)
    return old == new


def _is_nought(value: Any) -> bool:
    """A price of 0 is worth saying, where an empty field or a box left unticked is not."""
    return value == 0 and value is not False


def _text_of(record: Model) -> str:
    try:
        return str(record)
    except ObjectDoesNotExist:  # It is named after something that has since been removed.
        return _numbered(type(record), record.pk)


def _numbered(model: type[Model], pk: int) -> str:
    return f"{capfirst(model._meta.verbose_name)} {pk}"
