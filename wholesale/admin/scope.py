"""Keeping a user to their operators' records, by the path that each desk declares."""

from typing import Any

from django.contrib import admin
from django.contrib.admin.utils import lookup_spawns_duplicates
from django.db.models import Exists, OuterRef, Q, QuerySet

from wholesale.access.roles import operators_for, reaches_every_operator


def within_reach(records: QuerySet[Any], user: Any) -> QuerySet[Any]:
    """Those of `records` that are the user's operators', or no operator's.

    A record whose path leads to no operator is hidden, unless its desk has `operator_is_optional`.
    Where a path says too little, the desk's `only_if(operators)` gives a further condition.
    """
    model = records.model
    if reaches_every_operator(user) or not admin.site.is_registered(model):
        return records
    # A desk that has not said whose its records are shows none of them.
    desk = admin.site.get_model_admin(model)
    paths = getattr(desk, "operator_path", ())
    if paths is None:
        return records
    theirs, reached = operators_for(user).values("pk"), Q(pk__in=[])
    for path in [paths] if isinstance(paths, str) else paths:
        step = Q(**{f"{path}__in": theirs})
        if getattr(desk, "operator_is_optional", False):
            step |= Q(**{f"{path}__isnull": True})
        if lookup_spawns_duplicates(model._meta, path):
            step = Q(Exists(model._base_manager.filter(step, pk=OuterRef("pk"))))
        reached |= step
    if hasattr(desk, "only_if"):
        reached &= desk.only_if(theirs)
    return records.filter(reached)
