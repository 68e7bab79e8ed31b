"""The demonstration's users. Their passwords are shown once, and made anew on every run."""

import secrets
from copy import copy
from typing import NamedTuple

from django.contrib.auth.hashers import PBKDF2PasswordHasher, get_hasher, make_password
from django.contrib.auth.models import Group, User

from wholesale.access import roles
from wholesale.actions.account_managers import assign_account_managers
from wholesale.facts.audit import Author
from wholesale.models import Operator, PortalUser

STAFF = "staff"
# This domain cannot belong to anyone, so it tells the demonstration's users from real ones.
DOMAIN = "@demo.example"
_ROLES = {
    "manager": (roles.ACCOUNT_MANAGER, "Account manager, for each provider's first operator"),
    "pricing": (roles.PRICING, "Approves price lists"),
    "billing": (roles.BILLING, "Bills every operator"),
    "auditor": (roles.AUDITOR, "Reads everything, and changes nothing"),
}
_LETTERS = "abcdefghjkmnpqrstuvwxyz23456789"  # none that can be misread


class Login(NamedTuple):
    site: str
    username: str
    password: str
    who: str


def staff_user() -> User:
    return _user(STAFF, is_staff=True, is_superuser=True)


def reset_logins() -> list[Login]:
    logins = [_with_password(staff_user(), "admin", "Superuser")]
    for username, (role, who) in _ROLES.items():
        logins.append(_with_password(_in_role(username, role), "admin", who))
    for operator in Operator.objects.select_related("provider").order_by("pk"):
        user = _user(_username(operator, taken={login.username for login in logins}))
        place = {"operator": operator, "is_administrator": True}
        PortalUser.objects.get_or_create(user=user, defaults=place)
        logins.append(_with_password(user, "portal", f"{operator.name}, at {operator.provider}"))
    return logins


def _in_role(username: str, role: str) -> User:
    user = _user(username, is_staff=True)
    Author(staff_user(), "Given a login for the demonstration").sign(user)
    user.groups.add(Group.objects.get(name=role))
    # Assignments made since the first run are kept.
    if role == roles.ACCOUNT_MANAGER and not user.managed_operators.exists():
        firsts = {operator.provider_id: operator for operator in Operator.objects.order_by("-pk")}
        for operator in firsts.values():
            managers = [*operator.account_managers.all(), user]
            assign_account_managers(operator, managers, author=Author(staff_user(), "New account"))
    return user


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
