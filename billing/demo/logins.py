"""The demonstration's users. Their passwords are shown once, and made anew on every run."""

import secrets
from copy import copy
from typing import NamedTuple

from django.contrib.auth.hashers import PBKDF2PasswordHasher, get_hasher, make_password
from django.contrib.auth.models import User

from wholesale.models import Operator, PortalUser

STAFF = "staff"
# This domain cannot belong to anyone, so it tells the demonstration's users from real ones.
DOMAIN = "@demo.example"
_LETTERS = "abcdefghjkmnpqrstuvwxyz23456789"  # none that can be misread


class Login(NamedTuple):
    site: str
    username: str
    password: str
    who: str


def staff_user() -> User:
    return _user(STAFF, is_staff=True, is_superuser=True)


def reset_logins() -> list[Login]:
    logins = [_with_password(staff_user(), "admin", "The provider's staff")]
    for operator in Operator.objects.select_related("provider").order_by("pk"):
        user = _user(_username(operator, taken={login.username for login in logins}))
        PortalUser.objects.get_or_create(user=user, defaults={"operator": operator})
        logins.append(_with_password(user, "portal", f"{operator.name}, at {operator.provider}"))
    return logins


def _username(operator: Operator, taken: set[str]) -> str:
    return f"{operator.code}.{operator.provider.code}" if operator.code in taken else operator.code


def _user(username: str, **rights: bool) -> User:
    details = {"email": username + DOMAIN, "is_active": True, **rights}
    return User.objects.update_or_create(username=username, defaults=details)[0]


def _with_password(user: User, site: str, who: str) -> Login:
    password = "-".join("".join(secrets.choice(_LETTERS) for _ in range(4)) for _ in range(4))
    user.password = _quick_hash(password)
    user.save(update_fields=["password"])
    return Login(site, user.username, password, who)


def _quick_hash(password: str) -> str:
    """Slow hashing guards guessable passwords, at half a second each. These have 79 random bits.

    Django hashes them again, at full strength, on the first sign-in.
    """
    hasher = copy(get_hasher())
    if isinstance(hasher, PBKDF2PasswordHasher):
        hasher.iterations = 10_000
    return make_password(password, hasher=hasher)
