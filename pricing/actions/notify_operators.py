"""Telling operators of a price list that has been made final."""

import logging

from django.db import transaction
from django.utils import timezone

from pricing.models import PriceList, PriceListRow, PriceNotice
from pricing.units import units_of
from wholesale.celery import app
from wholesale.running.mail import mail_operator

logger = logging.getLogger(__name__)

SEND_TASK = "pricing.send_price_notices"


def owe_notices(price_list: PriceList) -> None:
    """They commit with the list, so a broker or a mail server that is down only delays them."""
    told = [price_list.operator] if price_list.operator else price_list.provider.operators.all()
    owed = PriceNotice.objects.bulk_create(
        PriceNotice(price_list=price_list, operator=operator) for operator in told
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
    rows = list(price_list.rows.select_related("item__provider"))
    what = (
        "private prices" if price_list.operator_id else f"price list, version {price_list.version}"
    )
    recipients = mail_operator(
        notice.operator,
        subject=f"{price_list.provider.name} {what}: {price_list.name_for_operators}",
        template="mail/price_notice.txt",
        context={
            "price_list": price_list,
            "rows": units_of(rows).items(),
            "covered": _covered(notice, rows),
        },
    )
    notice.sent_at, notice.sent_to = timezone.now(), ", ".join(recipients)
    notice.save()


def _covered(notice: PriceNotice, rows: list[PriceListRow]) -> list[PriceListRow]:
    """The rows of the list that the operator's private prices stand over, on any day."""
    own = [] if notice.price_list.operator_id else list(notice.operator.private_prices.all())
    return [
        row
        for row in rows
        if any(
            (one.item_id, one.selector) == (row.item_id, row.selector)
            and one.period.overlap(row.period)
            for one in own
        )
    ]
