"""Sending invoices, reminders, answers and statements by e-mail, and keeping the record of it."""

import logging
from collections.abc import Iterable
from copy import copy
from datetime import date, timedelta
from typing import Any

from django.utils import timezone

from billing.invoicing.documents.ubl import what_is_missing
from billing.invoicing.parties import missing_details
from billing.invoicing.store_documents import STORED_AT_ISSUE, store_document
from billing.models import Delivery, Dispute, Document, Invoice
from billing.receivables.accounts import key_of
from billing.receivables.late import lateness
from billing.receivables.open_items import AccountItem
from billing.receivables.payments import check_not_ahead
from billing.receivables.printed_statement import statement_file, statement_name
from billing.receivables.reminders import chased_in
from billing.receivables.standing import Standings
from billing.receivables.statements import statements
from wholesale.models import Operator
from wholesale.running.logs import concerning
from wholesale.running.mail import Attachment, addresses_of, mail_operator, send_mail
from wholesale.running.old_names import released_name
from wholesale.values.codes import MAIN_ACCOUNT
from wholesale.values.money import ZERO
from wholesale.values.periods import EARLIEST, day_name
from wholesale.values.problems import Problem, Refused

log = logging.getLogger(released_name(__name__))
Status = Delivery.Status
MOST_ATTEMPTS = 8
# Mail servers turn large messages away. The portal has the detail file, whatever its size.
LARGEST_ATTACHMENT = 5 * 10**6
_LOOK_AGAIN, _LOOK_FOR_DETAILS = timedelta(minutes=10), timedelta(minutes=1)
_STATEMENT_FILES = {
    "pdf": "application/pdf",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}
_REISSUE = "Its PDF stays as it was issued. To correct that too, choose Credit and reissue."


def send_again(invoice: Invoice) -> Delivery:
    waiting = invoice.deliveries.filter(status=Status.WAITING).first()
    delivery = waiting or Delivery(operator=invoice.operator, invoice=invoice)
    delivery.try_at, delivery.message = timezone.now(), ""
    delivery.save()
    return delivery


def send_statements(
    operators: Iterable[Operator], *, first_day: date | None = None, last_day: date | None = None
) -> list[Delivery]:
    """Each gets its own. One with no balance, and nothing in the period, is passed over."""
    if first_day and last_day and last_day < first_day:
        raise Refused([Problem("the period ends before it starts", column="last_day")])
    operators = list(operators)
    for provider in {operator.provider for operator in operators}:
        for column, day in ("first_day", first_day), ("last_day", last_day):
            check_not_ahead(provider, day or EARLIEST, column)
    queued = []
    for one in statements(operators, first_day=first_day, last_day=last_day):
        if one.lines or one.open_items:
            days = {"statement_from": first_day, "statement_to": one.period.last_day}
            waiting = one.operator.deliveries.filter(status=Status.WAITING, **days).first()
            queued.append(waiting or Delivery.objects.create(operator=one.operator, **days))
    if not queued:
        raise Refused("There is nothing to put on a statement for that period.")
    return queued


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
    delivery.message = _why_it_waits(delivery)
    if delivery.message:
        delivery.try_at = timezone.now() + _LOOK_FOR_DETAILS
    else:
        delivery.attempts += 1
        try:
            recipients = _send(delivery)
        except (OSError, Refused) as error:
            log.warning("%s could not be sent: %s", delivery.what, error)
            delivery.message = str(error)
            delivery.try_at = timezone.now() + timedelta(minutes=2**delivery.attempts)
            if delivery.attempts >= MOST_ATTEMPTS:
                delivery.status = Status.FAILED
        else:
            delivery.status = Status.SENT if recipients else Status.NOT_NEEDED
            delivery.sent_at = timezone.now() if recipients else None
            delivery.recipients = ", ".join(recipients)
            delivery.message = _left_out(delivery.invoice) if delivery.invoice else ""
    delivery.save()


def _why_it_waits(delivery: Delivery) -> str:
    operator, invoice = delivery.operator, delivery.invoice
    about = delivery.dispute.invoice if delivery.dispute else invoice
    is_reached = _recipients(operator, about.sent_to if about else operator.email)
    return "" if is_reached else f"Fill in the e-mail address of {operator}."


def _left_out(invoice: Invoice) -> str:
    """Why it goes without its UBL, if it does."""
    if not (missing := what_is_missing(invoice)):
        return ""
    is_printed_short = missing_details(seller=invoice.seller, buyer=invoice.buyer)
    return f"It went without UBL. {missing} {_REISSUE if is_printed_short else ''}".strip()


def _recipients(operator: Operator, address: str) -> list[str]:
    """A billing account's address stands in for the operator's. Its portal users get everything."""
    stand_in = copy(operator)
    stand_in.email = address
    return addresses_of(stand_in)


def _mail(operator: Operator, address: str, *, context: dict[str, Any], **more: Any) -> list[str]:
    recipients = _recipients(operator, address)
    send_mail(operator.provider, recipients, context={"operator": operator, **context}, **more)
    return recipients


def _send(delivery: Delivery) -> list[str]:
    if delivery.invoice:
        return _send_invoice(delivery.invoice)
    if delivery.dispute:
        return _send_answer(delivery.dispute)
    return _send_statement(delivery) if delivery.statement_to else _send_reminder(delivery)


def _send_invoice(invoice: Invoice) -> list[str]:
    attachments, has_ubl = [], not what_is_missing(invoice)
    for format_ in Document.Format if has_ubl else STORED_AT_ISSUE:
        if (document := store_document(invoice, format_)).size <= LARGEST_ATTACHMENT:
            with document.file.open("rb") as file:
                attachments.append(Attachment(str(document), file.read(), document.content_type))
    what = "Credit note" if invoice.is_credit_note else "Invoice"
    account = f" ({invoice.account})" if invoice.other_account else ""
    standing = Standings(invoice.operator).of(invoice)
    return _mail(
        invoice.operator,
        invoice.sent_to,
        subject=f"{what} {invoice.number}{account} from {invoice.provider.name}",
        template="mail/invoice.txt",
        context={
            "invoice": invoice,
            "what": what.lower(),
            "standing": standing,
            "has_ubl": has_ubl,
        },
        attachments=attachments,
    )


def _send_answer(dispute: Dispute) -> list[str]:
    invoice, note = dispute.invoice, dispute.credit_note
    standings = Standings(invoice.operator)
    return _mail(
        invoice.operator,
        invoice.sent_to,
        subject=f"Your dispute of {invoice.number} is {dispute.status}",
        template="mail/answer.txt",
        context={
            "dispute": dispute,
            "invoice": invoice,
            "standing": standings.of(invoice),
            "credit": standings.of(note) if note else None,
        },
    )


def _send_statement(delivery: Delivery) -> list[str]:
    operator = delivery.operator
    [statement] = statements(
        [operator], first_day=delivery.statement_from, last_day=delivery.statement_to
    )
    return mail_operator(
        operator,
        subject=f"Statement to {day_name(statement.period.last_day)} from {operator.provider.name}",
        template="mail/statement.txt",
        context={"statement": statement, "first_day": delivery.statement_from},
        attachments=[
            Attachment(statement_name(statement, end), statement_file(statement, end), media_type)
            for end, media_type in _STATEMENT_FILES.items()
        ],
    )


def _send_reminder(delivery: Delivery) -> list[str]:
    """It says what is overdue as it goes, which by then may be nothing."""
    operator, provider = delivery.operator, delivery.operator.provider
    [statement] = statements([operator], last_day=provider.today())
    delivery.chased = chased_in(statement)
    overdue = [one for one in statement.open_items if one.overdue]
    late = lateness(provider, [operator], on=provider.today()) if overdue else []
    apart = operator.invoices.issued().exclude(account=MAIN_ACCOUNT).select_related("operator")
    addresses = {key_of(invoice): invoice.sent_to for invoice in apart}

    def address_of(item: AccountItem) -> str:
        return addresses.get(item.key, operator.email)

    reached = []
    for address in dict.fromkeys(address_of(one.item) for one in overdue):
        own = [one for one in overdue if address_of(one.item) == address]
        interest = (one.unbilled("interest") for one in late if address_of(one.invoice) == address)
        reached += _mail(
            operator,
            address,
            subject=f"Reminder: payment is overdue to {provider.name}",
            template="mail/reminder.txt",
            context={
                "total": sum(one.overdue for one in own),
                "overdue": own,
                "interest": sum(interest, ZERO),
            },
        )
    return list(dict.fromkeys(reached))
