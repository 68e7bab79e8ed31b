"""Sending e-mail. A mail server can be slow or down, so send from a task if nobody is waiting."""

from collections.abc import Iterable, Mapping, Sequence
from email.utils import formataddr
from pathlib import Path
from secrets import token_hex
from typing import Any, NamedTuple

from django.conf import settings
from django.core.mail import EmailMessage
from django.core.mail.backends.base import BaseEmailBackend
from django.template import Context, Engine
from django.utils import timezone

from wholesale.models import Operator, Provider
from wholesale.values.problems import Refused


class Attachment(NamedTuple):
    name: str
    content: bytes
    content_type: str


class FolderBackend(BaseEmailBackend):
    """Where there is no mail server: a file for each message, which a mail program can open."""

    def send_messages(self, email_messages: Sequence[EmailMessage]) -> int:
        (folder := Path(settings.EMAIL_FILE_PATH)).mkdir(parents=True, exist_ok=True)
        for message in email_messages:
            name = f"{timezone.now():%Y%m%d-%H%M%S}-{token_hex(4)}.eml"
            (folder / name).write_bytes(message.message().as_bytes())
        return len(email_messages)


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
    """Returns who it went to. Raises OSError if it cannot be sent."""
    recipients = addresses_of(operator)
    send_mail(
        operator.provider,
        recipients,
        subject=subject,
        template=template,
        context={"operator": operator, **context},
        attachments=attachments,
    )
    return recipients


def send_mail(
    provider: Provider | None,
    recipients: list[str],
    *,
    subject: str,
    template: str,
    context: Mapping[str, Any],
    attachments: Iterable[Attachment] = (),
) -> None:
    """Plain text, in the provider's name. Raises OSError if it cannot be sent."""
    name, address = (provider.name, provider.email) if provider else ("Wholesale billing", "")
    known = {"provider": provider, "site_url": settings.SITE_URL or settings.LOCAL_URL, **context}
    sender = settings.DEFAULT_FROM_EMAIL or address or "wholesale@localhost"
    EmailMessage(
        subject=one_line(subject),
        body=Engine.get_default().get_template(template).render(Context(known, autoescape=False)),
        from_email=formataddr((one_line(name), sender)),
        to=recipients,
        reply_to=[address] if address else None,
        attachments=list(attachments),
    ).send()


def link_to(path: str) -> str:
    """Never from a request's Host header, which its sender chooses."""
    if not (site := settings.SITE_URL or settings.LOCAL_URL):
        raise Refused("No link can be sent until WHOLESALE_URL is set on the server.")
    return site + path
