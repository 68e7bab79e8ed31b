"""Shutting a user out. None is ever deleted, as every history must go on naming them."""

from django.contrib.auth.models import User
from django.db import transaction

from wholesale.facts.audit import Author
from wholesale.models import Invitation
from wholesale.values.problems import Problem, Refused


@transaction.atomic
def set_active(user: User, is_active: bool, *, author: Author) -> bool:
    """Their sessions and API tokens work only while they are active. False if nothing changed."""
    refuse_own_deactivation(user, is_active, author=author)
    if not is_active:
        # Or they could let themselves back in.
        Invitation.objects.filter(invited_by=user).delete()
    return author.update(user, is_active=is_active)


def refuse_own_deactivation(user: User, is_active: bool, *, author: Author) -> None:
    """So there is always a superuser left."""
    if user == author.user and not is_active:
        cause = "You cannot deactivate yourself. Ask another superuser."
        raise Refused([Problem(cause, column="is_active")])
