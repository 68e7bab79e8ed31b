"""E-mailing invoices and reminders."""

from collections.abc import Iterable
from decimal import Decimal

from django.contrib import admin

from billing.models import Delivery, Dispute, Invoice
from billing.receivables.deliver import send_again
from billing.receivables.reminders import remind
from wholesale.admin.desk import Desk
from wholesale.admin.forms import ActionForm, Done
from wholesale.admin.registry import MenuEntry, MenuSection, panel
from wholesale.admin.showing import STATUS, Panel, badge, column, link, money
from wholesale.facts.audit import Author


class SendInvoice(ActionForm):
    title = button = "E-mail it"
    intro = "It goes to the operator's address and its portal users, with its UBL if it has one."
    permission = "billing.add_delivery"
    asks_why = False

    def perform(self, author: Author) -> Done:
        return Done("It goes within a minute.", send_again(self.record))


class Remind(ActionForm):
    title = button = "Send a reminder"
    intro = "An e-mail lists what is overdue, and neither in dispute nor covered by credit."
    permission = "billing.add_delivery"
    asks_why = False

    def perform(self, author: Author) -> Done:
        return Done("It goes within a minute.", remind(self.record))


def _outcome(delivery: Delivery) -> str:
    return ". ".join(filter(None, (delivery.recipients, delivery.message)))


@panel(Invoice, order=30)
def deliveries_panel(invoice: Invoice | Dispute) -> Panel:
    rows = [
        (link(one, "E-mail"), badge(one.status), one.sent_at, _outcome(one))
        for one in invoice.deliveries.all()
    ]
    return Panel(
        "E-mails",
        ["", "Status", "Sent", "To, or why not"],
        rows,
        Delivery,
        empty="It has not been e-mailed.",
    )


@admin.register(Delivery)
class DeliveryDesk(Desk):
    menu = MenuEntry(MenuSection.RECEIVABLES, 40, "E-mails", "mail")
    operator_path = "operator"
    list_display = (
        *(column("What", lambda one: one.what), "operator", STATUS),
        *(column("Sent", lambda one: one.sent_at, "sent_at"), "message"),
    )
    list_select_related = ("invoice", "operator")
    list_filter = ("status", "operator", "operator__provider")
    search_fields = ("invoice__number", "recipients")
    facts = (
        *list_display,
        column("About", lambda one: one.invoice or one.dispute),
        *("recipients", "attempts", "asked_at", "is_scheduled"),
    )

    def panels(self, record: Delivery) -> Iterable[Panel]:
        currency = record.operator.provider.currency
        if rows := [
            (one["reference"], one["days_late"], money(Decimal(one["amount"]), currency))
            for one in record.chased
        ]:
            yield Panel("What it chases", ["Item", "Days overdue", "Amount"], rows, figures=2)
