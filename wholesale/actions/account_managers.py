"""Saying who looks after an operator."""

from collections.abc import Iterable

from django.contrib.auth.models import User
from django.db import transaction

from wholesale.facts.audit import Author
from wholesale.models import Operator


@transaction.atomic
def assign_account_managers(operator: Operator, users: Iterable[User], *, author: Author) -> None:
    """They replace those that it had. Nothing is rated again: no bill depends on them."""
    operator = Operator.objects.select_for_update(no_key=True).get(pk=operator.pk)
    author.sign(operator)
    operator.account_managers.set(users)
