"""Who is calling, whose business they may see, and what they may do."""

from typing import Any

from django.contrib.auth.models import User
from rest_framework.authentication import TokenAuthentication
from rest_framework.exceptions import AuthenticationFailed
from rest_framework.permissions import BasePermission

from billing.tokens import use_token
from wholesale.access.callers import Caller
from wholesale.running.logs import set_subject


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
