"""Telling operators of a price list that has been made final."""

import logging

from django.db import transaction
from django.utils import timezone

from pricing.models import PriceList, PriceNotice
from wholesale.celery import app
from wholesale.running.mail import mail_operator

logger = logging.getLogger(__name__)

SEND_TASK = "pricing.send_price_notices"


def owe_notices(price_list: PriceList) -> None:
    """They commit with the list, so a broker or a mail server that is down only delays them."""
    owed = PriceNotice.objects.bulk_create(
        PriceNotice(price_list=price_list, operator=operator)
        for operator in price_list.provider.operators.all()
    )

    def wake_a_worker() -> None:
        app.send_task(SEND_TASK, retry=False, ignore_result=True)

    if owed:
        transaction.on_commit(wake_a_worker, robust=True)


def send_notices() -> None:
    """One that fails is tried again the next time, and holds up no other."""
    for pk in list(PriceNotice.objects.filter(sent_at=None).values_list("pk", flat=True)):
        try:
            _send(pk)
        except (OSError, ValueError) as error:
            logger.error("Price notice %s could not be sent: %s", pk, error)


@transaction.atomic
def _send(pk: int) -> None:
    unsent = PriceNotice.objects.select_for_update(skip_locked=True).filter(sent_at=None)
    if (notice := unsent.filter(pk=pk).first()) is None:
        return  # Another worker has it.
    price_list = notice.price_list
    recipients = mail_operator(
        notice.operator,
        subject=f"{price_list.provider.name} price list, version {price_list.version}: "
        f"{price_list.name}",
        template="mail/price_notice.txt",
        context={"price_list": price_list, "rows": price_list.rows.select_related("item")},
    )
    notice.sent_at, notice.sent_to = timezone.now(), ", ".join(recipients)
    notice.save()
