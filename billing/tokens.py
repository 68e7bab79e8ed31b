"""Make, recognise and revoke API tokens."""

import hashlib
import secrets
from datetime import timedelta
from typing import Any

from django.utils import timezone

from billing.models import ApiToken
from wholesale.models import PortalUser
from wholesale.values.problems import Refused

_LONGEST_NAME = 100
# Noting every use would turn every read into a write.
_NOTE_USE_EVERY = timedelta(minutes=5)


def create_token(*, user: Any, name: str) -> tuple[ApiToken, str]:
    """The token and its secret, which cannot be had again."""
    name = name.strip()
    if not name or len(name) > _LONGEST_NAME or not name.isprintable():
        raise Refused(f"give the token a name of 1 to {_LONGEST_NAME} characters, on one line")
    portal_user = PortalUser.objects.filter(user=user).first()
    if not (user.is_active and (portal_user or user.is_staff)):
        raise Refused(f"{user} has access to neither the admin nor the portal")
    secret = f"wh_{secrets.token_urlsafe(32)}"
    token = ApiToken.objects.create(
        user=user, portal_user=portal_user, name=name, prefix=secret[:9], digest=_digest(secret)
    )
    return token, secret


def revoke_token(*, token: ApiToken) -> None:
    """Revoking again changes nothing."""
    ApiToken.objects.filter(pk=token.pk, revoked_at=None).update(revoked_at=timezone.now())
    token.refresh_from_db(fields=["revoked_at"])


def use_token(secret: str) -> ApiToken | None:
    """The live token that has this secret, with its use noted."""
    tokens = ApiToken.objects.live().select_related("user", "portal_user__operator")
    token = tokens.filter(digest=_digest(secret)).first()
    now = timezone.now()
    if token and (token.last_used_at is None or now - token.last_used_at > _NOTE_USE_EVERY):
        ApiToken.objects.filter(pk=token.pk).update(last_used_at=now)
    return token


def _digest(secret: str) -> str:
    # 256 random bits cannot be guessed, so a slow password hash would add only delay.
    return hashlib.sha256(secret.encode()).hexdigest()
