"""Who is calling, whose business they may see, and what they may do."""

from dataclasses import dataclass
from typing import Any

from django.contrib.auth.models import User
from django.db.models import QuerySet
from rest_framework.authentication import TokenAuthentication
from rest_framework.exceptions import AuthenticationFailed
from rest_framework.permissions import BasePermission

from billing.actions.tokens import use_token
from wholesale.audit import Author
from wholesale.logs import set_subject
from wholesale.models import Operator, Provider
from wholesale.roles import operators_for, reaches_every_operator


@dataclass(frozen=True)
class Caller:
    user: User
    operator_id: int | None  # None for staff

    @property
    def is_staff(self) -> bool:
        return self.operator_id is None

    @property
    def reaches_all(self) -> bool:
        return self.is_staff and reaches_every_operator(self.user)

    def operators(self) -> QuerySet[Operator]:
        if self.operator_id is None:
            return operators_for(self.user)
        return Operator.objects.filter(pk=self.operator_id)

    def providers(self) -> QuerySet[Provider]:
        if self.is_staff:
            return Provider.objects.all()
        return Provider.objects.filter(operators=self.operator_id)

    def author(self, why: str = "") -> Author:
        return Author(self.user, why)


class BearerToken(TokenAuthentication):
    keyword = "Bearer"

    def authenticate_credentials(self, key: str) -> tuple[User, Caller]:
        if (token := use_token(key)) is None:
            raise AuthenticationFailed("This token is unknown, or has been revoked.")
        if member := token.portal_user:
            set_subject(operator=member.operator.code)
        return token.user, Caller(token.user, member.operator_id if member else None)


class Allowed(BasePermission):
    """An action that its view does not list is open to nobody."""

    def has_permission(self, request: Any, view: Any) -> bool:
        if (caller := request.auth) is None:
            return False
        if request.method.lower() not in view.action_map:
            return True  # There is nothing to run, and the answer is 405.
        if not caller.is_staff:
            return view.action in view.for_operators
        return view.action in view.needs and caller.user.has_perm(view.needs[view.action])
