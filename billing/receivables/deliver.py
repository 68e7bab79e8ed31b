"""Sending invoices and reminders by e-mail, and keeping the record of it."""

import logging
from datetime import timedelta

from django.utils import timezone

from billing.invoicing.documents.ubl import what_is_missing
from billing.invoicing.parties import missing_details
from billing.invoicing.store_documents import store_document
from billing.models import Delivery, Document, Invoice
from billing.receivables.late import lateness
from billing.receivables.statements import statements
from wholesale.models import Operator
from wholesale.running.logs import concerning
from wholesale.running.mail import Attachment, addresses_of, mail_operator
from wholesale.running.old_names import released_name
from wholesale.values.money import ZERO
from wholesale.values.problems import Refused

log = logging.getLogger(released_name(__name__))
Status = Delivery.Status
MOST_ATTEMPTS = 8
# Mail servers turn large messages away. The portal has the detail file, whatever its size.
LARGEST_ATTACHMENT = 5 * 10**6
_LOOK_AGAIN, _LOOK_FOR_DETAILS = timedelta(minutes=10), timedelta(minutes=1)
_REISSUE = "Its PDF stays as it was issued. To correct that too, choose Credit and reissue."


def send_again(invoice: Invoice) -> Delivery:
    waiting = invoice.deliveries.filter(status=Status.WAITING).first()
    delivery = waiting or Delivery(operator=invoice.operator, invoice=invoice)
    delivery.try_at, delivery.message = timezone.now(), ""
    delivery.save()
    return delivery


def remind(operator: Operator) -> Delivery:
    if not statements([operator], last_day=operator.provider.today())[0].overdue:
        raise Refused(f"{operator} has nothing overdue that is not in dispute.")
    waiting = operator.deliveries.filter(invoice=None, status=Status.WAITING).first()
    return waiting or Delivery.objects.create(operator=operator)


def send_waiting() -> None:
    """A crash between sending and recording sends one twice, which is better than not at all."""
    due = Delivery.objects.filter(status=Status.WAITING, try_at__lte=timezone.now())
    for pk in list(due.order_by("pk").values_list("pk", flat=True)):
        # Claimed by moving its time on: a lock held while a mail server dawdles would stop SQLite.
        if due.filter(pk=pk).update(try_at=timezone.now() + _LOOK_AGAIN):
            delivery = Delivery.objects.select_related("operator__provider", "invoice").get(pk=pk)
            with concerning(operator=delivery.operator.code):
                _attempt(delivery)


def _attempt(delivery: Delivery) -> None:
    operator, invoice = delivery.operator, delivery.invoice
    delivery.message = _why_it_waits(operator, invoice)
    if delivery.message:
        delivery.try_at = timezone.now() + _LOOK_FOR_DETAILS
    else:
        delivery.attempts += 1
        try:
            recipients = _send_invoice(invoice) if invoice else _send_reminder(operator)
        except (OSError, Refused) as error:
            log.warning("%s could not be sent: %s", invoice or "A reminder", error)
            delivery.message = str(error)
            delivery.try_at = timezone.now() + timedelta(minutes=2**delivery.attempts)
            if delivery.attempts >= MOST_ATTEMPTS:
                delivery.status = Status.FAILED
        else:
            delivery.status = Status.SENT if recipients else Status.NOT_NEEDED
            delivery.sent_at = timezone.now() if recipients else None
            delivery.recipients = ", ".join(recipients)
    delivery.save()


def _why_it_waits(operator: Operator, invoice: Invoice | None) -> str:
    said = [] if addresses_of(operator) else [f"Fill in the e-mail address of {operator}."]
    if invoice and (missing := what_is_missing(invoice)):
        said.append(missing)
        if missing_details(seller=invoice.seller, buyer=invoice.buyer):
            said.append(_REISSUE)
    return " ".join(said)


def _send_invoice(invoice: Invoice) -> list[str]:
    attachments = []
    for format_ in Document.Format:
        if (document := store_document(invoice, format_)).size <= LARGEST_ATTACHMENT:
            with document.file.open("rb") as file:
                attachments.append(Attachment(str(document), file.read(), document.content_type))
    what = "Credit note" if invoice.is_credit_note else "Invoice"
    return mail_operator(
        invoice.operator,
        subject=f"{what} {invoice.number} from {invoice.provider.name}",
        template="mail/invoice.txt",
        context={"invoice": invoice, "what": what.lower()},
        attachments=attachments,
    )


def _send_reminder(operator: Operator) -> list[str]:
    """It says what is overdue as it goes, which by then may be nothing."""
    provider = operator.provider
    [statement] = statements([operator], last_day=provider.today())
    if not statement.overdue:
        return []
    late = lateness(provider, [operator], on=provider.today())
    return mail_operator(
        operator,
        subject=f"Reminder: payment is overdue to {provider.name}",
        template="mail/reminder.txt",
        context={
            "statement": statement,
            "overdue": [item for item in statement.open_items if item.overdue],
            "interest": sum((one.unbilled("interest") for one in late), ZERO),
        },
    )
