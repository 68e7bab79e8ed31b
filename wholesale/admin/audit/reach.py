"""Whose each version is. It goes by the path that the record's desk declares, as its pages do."""

from collections.abc import Collection
from typing import Any, NamedTuple

from django.contrib.auth.models import User
from django.db.models import Exists, Model, OuterRef, Q, QuerySet
from django.http import HttpRequest

from wholesale.access.roles import operators_for, reaches_every_operator
from wholesale.admin.audit.kinds import RecordKind, desk_of, history_of
from wholesale.admin.scope import within_reach
from wholesale.models import Operator, Provider

_NOTHING = Q(history_id__in=[])


class _Path(NamedTuple):
    """`is_optional` where a record that it leads to no operator from is everyone's."""

    lookups: tuple[str, ...]
    is_optional: bool


def request_of(user: User) -> HttpRequest:
    """Desks are asked about a request, and a job has none."""
    request = HttpRequest()
    request.user = user
    return request


def may_read(kind: RecordKind, user: User) -> bool:
    desk, options = desk_of(kind.model), kind.model._meta
    if permission := getattr(desk, "audit_permission", None):
        return user.has_perm(permission) and reaches_every_operator(user)
    if desk:
        return desk.has_view_permission(request_of(user))
    return user.has_perm(f"{options.app_label}.view_{options.model_name}")


def readable(kind: RecordKind, user: User | None) -> QuerySet[Any]:
    """The versions that were the user's operators' when made, of records that still are."""
    versions = kind.versions()
    if user is None or reaches_every_operator(user):
        return versions
    theirs = list(operators_for(user).values_list("pk", flat=True))
    for path in _paths(kind.model):
        versions = versions.filter(_along_any(kind.model, path, theirs))
    stored = kind.model._base_manager.filter(pk=OuterRef("id"))
    return versions.filter(Exists(within_reach(stored, user)) | ~Exists(stored))


def of_operator(kind: RecordKind, operator: int) -> Q:
    found = _NOTHING
    for path in _paths(kind.model):
        found |= _along_any(kind.model, path._replace(is_optional=False), [operator])
    return found


def of_provider(kind: RecordKind, provider: int) -> Q:
    lookup = _shortest_lookup(kind.model, Provider)
    return _along(kind.model, lookup, [provider], is_optional=False) if lookup else _NOTHING


def operator_lookup(model: type[Model]) -> str | None:
    """From a record to its operator, where it can have only one."""
    for lookup in (lookup for path in _paths(model) for lookup in path.lookups):
        if lookup == "pk" or _is_forward(model._meta.get_field(lookup.partition("__")[0])):
            return lookup
    return None


def _declared(model: type[Model]) -> _Path | None:
    desk = desk_of(model)
    if (lookups := getattr(desk, "operator_path", None)) is None:
        return None
    is_optional = getattr(desk, "operator_is_optional", False)
    return _Path((lookups,) if isinstance(lookups, str) else lookups, is_optional)


def _paths(model: Any) -> list[_Path]:
    """Each must hold. A record that declares none is as private as whatever it points to."""
    if own := _declared(model):
        return [own]
    found = []
    for field in filter(_is_forward, model._meta.fields):
        if field.related_model is Operator:
            found.append(_Path((field.name,), field.null))
        elif other := _declared(field.related_model):
            lookups = tuple(f"{field.name}__{lookup}" for lookup in other.lookups)
            found.append(_Path(lookups, other.is_optional or field.null))
    return found


def _is_forward(field: Any) -> bool:
    return field.concrete and (field.many_to_one or field.one_to_one)


def _shortest_lookup(model: type[Model], target: type[Model]) -> str | None:
    waiting: list[tuple[Any, tuple[str, ...]]] = [(model, ())]
    for at, names in waiting:
        if at is target:
            return "__".join(names) or "pk"
        fields = (f for f in at._meta.fields if _is_forward(f) and not f.null)
        waiting += [(f.related_model, (*names, f.name)) for f in fields if len(names) < 4]
    return None


def _along_any(model: type[Model], path: _Path, among: Collection[int]) -> Q:
    found = _NOTHING
    for lookup in path.lookups:
        found |= _along(model, lookup, among, is_optional=path.is_optional)
    return found


def _along(model: Any, lookup: str, among: Collection[int], *, is_optional: bool) -> Q:
    """The versions of `model` from which `lookup` leads to one of those ids."""
    if lookup == "pk":
        return Q(id__in=among)
    name, _, rest = lookup.partition("__")
    field = model._meta.get_field(name)

    def stored(table: Any, steps: str, column: str) -> Q:
        step = Q(**{f"{steps}__in": among})
        step |= Q(**{f"{steps}__isnull": True}) if is_optional else Q()
        return Q(Exists(table._base_manager.filter(step, pk=OuterRef(column))))

    if not _is_forward(field):
        return stored(model, lookup, "id") & _since_named(model, field, among)
    found = Q(**{f"{field.attname}__isnull": True}) if is_optional else Q()
    if not rest:
        return found | Q(**{f"{field.attname}__in": among})
    found |= stored(field.related_model, rest, field.attname)
    if parents := history_of(field.related_model):
        # The rows of a list that has been removed are still as private as the list was.
        theirs = _along(field.related_model, rest, among, is_optional=is_optional)
        removed = parents._base_manager.filter(theirs, id=OuterRef(field.attname), history_type="-")
        found |= Q(Exists(removed))
    return found


def _since_named(model: Any, field: Any, among: Collection[int]) -> Q:
    """Not what a record said while it named only others, nor before: it is saved, then named."""
    history = history_of(model)
    if history is None or field not in history._history_m2m_fields:
        return Q()
    members = getattr(history, field.name).model._base_manager
    own = members.filter(history=OuterRef("history"), **{f"{field.m2m_reverse_name()}__in": among})
    later = members.filter(history__id=OuterRef("id"), history__gte=OuterRef("history_id"))
    return ~Q(Exists(later.filter(~Exists(own))))
