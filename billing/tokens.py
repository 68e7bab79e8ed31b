"""Make, recognise and revoke API tokens."""

import hashlib
import secrets
from datetime import timedelta
from typing import Any

from django.db import transaction
from django.dispatch import receiver
from django.utils import timezone

from billing.models import ApiToken
from wholesale.actions.team import demoted
from wholesale.facts.audit import Author
from wholesale.models import PortalUser
from wholesale.values.problems import Refused
from wholesale.values.questions import question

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


@transaction.atomic
def revoke_token(*, token: ApiToken, author: Author | None = None) -> None:
    """Revoking again changes nothing."""
    for stored in ApiToken.objects.select_for_update().filter(pk=token.pk, revoked_at=None):
        (author or Author()).update(stored, revoked_at=timezone.now())
    token.refresh_from_db(fields=["revoked_at"])


@receiver(demoted)
def _revoke_on_demotion(member: PortalUser, author: Author, **_: Any) -> None:
    """Only an administrator may hold a token."""
    for token in ApiToken.objects.filter(portal_user=member, revoked_at=None):
        question(f"The API token “{token}” is theirs, so whatever uses it stops working.")
        revoke_token(token=token, author=author.because("Its holder is no longer an administrator"))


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
