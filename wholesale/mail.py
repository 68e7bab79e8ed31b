"""Sending e-mail. Call it from a task: a mail server can be slow, or down."""

from collections.abc import Iterable, Mapping
from email.utils import formataddr
from typing import Any, NamedTuple

from django.conf import settings
from django.core.mail import EmailMessage
from django.template import Context, Engine

from wholesale.models import Operator


class Attachment(NamedTuple):
    name: str
    content: bytes
    content_type: str


def one_line(text: str) -> str:
    """For a header, where a line break in a name would start another."""
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


def addresses_of(operator: Operator) -> list[str]:
    """Its own address, and those of its people who use the portal."""
    people = operator.portal_users.filter(user__is_active=True).order_by("pk")
    found = [operator.email, *people.values_list("user__email", flat=True)]
    return list({address.lower(): address for address in found if address}.values())


def mail_operator(
    operator: Operator,
    *,
    subject: str,
    template: str,
    context: Mapping[str, Any],
    attachments: Iterable[Attachment] = (),
) -> list[str]:
    """Plain text, in the provider's name. Returns who it went to. Raises OSError if it cannot."""
    provider, recipients = operator.provider, addresses_of(operator)
    known = {"operator": operator, "provider": provider, "site_url": settings.SITE_URL, **context}
    sender = settings.DEFAULT_FROM_EMAIL or provider.email or "wholesale@localhost"
    EmailMessage(
        subject=one_line(subject),
        body=Engine.get_default().get_template(template).render(Context(known, autoescape=False)),
        from_email=formataddr((one_line(provider.name), sender)),
        to=recipients,
        reply_to=[provider.email] if provider.email else None,
        attachments=list(attachments),
    ).send()
    return recipients
