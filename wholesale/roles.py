"""What each kind of staff may do, and for which operators."""

from typing import Any

from django.db.models import QuerySet

from wholesale.models import Operator


def reaches_every_operator(user: Any) -> bool:
    return user.has_perm("wholesale.reach_every_operator")


def operators_for(user: Any) -> QuerySet[Operator]:
    """The operators whose business this member of staff may see."""
    if reaches_every_operator(user):
        return Operator.objects.all()
    if not (user.is_active and user.is_staff):
        return Operator.objects.none()
    return Operator.objects.filter(account_managers=user)
