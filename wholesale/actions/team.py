"""Who works in an operator's portal: inviting them, and taking their place away."""

import hashlib
import logging
import secrets
from datetime import timedelta

from django.contrib.auth.models import User
from django.db import transaction
from django.dispatch import Signal
from django.urls import reverse
from django.utils import timezone

from wholesale.facts.audit import Author
from wholesale.models import Invitation, Operator, PortalUser
from wholesale.running.mail import link_to, send_mail
from wholesale.values.problems import Problem, Refused

logger = logging.getLogger(__name__)

INVITATION_DAYS = 7
# An administrator sends mail in the provider's name, so there is a limit to how much.
MOST_INVITATIONS = 50

# Sent with the `member` and the `author`, for the apps above to end what went with the right.
demoted = Signal()


def _digest(secret: str) -> str:
    return hashlib.sha256(secret.encode()).hexdigest()


def invite(operator: Operator, email: str, *, is_administrator: bool, author: Author) -> None:
    """Mail a link. Any earlier one to the same address stops working."""
    if operator.portal_users.filter(user__email__iexact=email, user__is_active=True).exists():
        raise Refused([Problem("Someone in the team has this address already.", column="email")])
    if operator.invitations.exclude(email__iexact=email).count() >= MOST_INVITATIONS:
        raise Refused(f"{MOST_INVITATIONS} invitations are waiting. Withdraw some first.")
    secret = secrets.token_urlsafe(32)
    link = link_to(reverse("portal:join", args=[secret]))
    # Sent before anything is stored, and not by a task, whose queue would hold the secret.
    try:
        send_mail(
            operator.provider,
            [email],
            subject=f"Your invitation to the billing portal of {operator.provider.name}",
            template="mail/invitation.txt",
            context={"operator": operator, "link": link, "days": INVITATION_DAYS},
        )
    except OSError as error:
        logger.error("An invitation cannot be sent: %s", error)
        raise Refused("The e-mail could not be sent. Try again later.") from None
    with transaction.atomic():
        operator.invitations.filter(email__iexact=email).delete()
        operator.invitations.create(
            email=email,
            is_administrator=is_administrator,
            sha256=_digest(secret),
            expires_at=timezone.now() + timedelta(days=INVITATION_DAYS),
            invited_by=author.user,
        )


def open_invitation(secret: str) -> Invitation | None:
    current = Invitation.objects.filter(expires_at__gt=timezone.now())
    return current.select_related("operator__provider").filter(sha256=_digest(secret)).first()


def withdraw_invitation(invitation: Invitation) -> bool:
    """False if it had gone already."""
    return Invitation.objects.filter(pk=invitation.pk).delete()[0] > 0


def former_member(invitation: Invitation) -> User | None:
    """Someone at its address who was removed from this team, and can come back under their name."""
    were = PortalUser.history.filter(operator=invitation.operator).values("user")
    users = User.objects.filter(pk__in=were, email__iexact=invitation.email, portal_user=None)
    # Whoever has been deactivated or given a role since is beyond an administrator's say.
    return users.filter(is_active=True, is_staff=False, is_superuser=False).order_by("pk").last()


@transaction.atomic
def accept_invitation(invitation: Invitation, user: User) -> None:
    """`user` is new, or its `former_member`, and has the password that they chose, unsaved."""
    if not withdraw_invitation(invitation):
        raise Refused("This invitation has been used or withdrawn.")
    user.email = invitation.email
    Author(user if user.pk else invitation.invited_by, "Accepted an invitation").save(user)
    member = PortalUser(
        user=user, operator=invitation.operator, is_administrator=invitation.is_administrator
    )
    Author(invitation.invited_by, "Accepted an invitation").save(member)


@transaction.atomic
def set_administrator(member: PortalUser, is_administrator: bool, *, author: Author) -> None:
    if author.update(member, is_administrator=is_administrator) and not is_administrator:
        _withdraw_invitations_from(member)
        demoted.send(PortalUser, member=member, author=author)


@transaction.atomic
def remove_member(member: PortalUser, *, author: Author) -> None:
    """The user is kept, for the histories that name them."""
    if member.user == author.user:
        raise Refused("You cannot remove yourself. Ask another administrator.")
    _withdraw_invitations_from(member)
    author.delete(member)


def _withdraw_invitations_from(member: PortalUser) -> None:
    """Or they could let themselves back in."""
    member.operator.invitations.filter(invited_by=member.user).delete()
