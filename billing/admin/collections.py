"""After an invoice is issued: its e-mail, disputes, reissue, and late interest."""

from collections.abc import Iterable

from django import forms
from django.contrib import admin

from billing.actions.credit_notes import reissue_invoice
from billing.actions.deliver import remind, send_again
from billing.admin.invoices import InvoiceDesk
from billing.admin.payments import Allocate, Refund, WriteOff, allocations_panel
from billing.models import Delivery, Dispute, Invoice, LateCharge
from billing.receivables.books import key_of
from billing.receivables.disputes import reject_dispute, uphold_dispute
from billing.receivables.late import Lateness, bill_lateness, lateness, void_late_charge
from billing.receivables.payments import open_amount
from wholesale.admin.desk import Desk, HistoryDesk
from wholesale.admin.forms import ActionForm, Done
from wholesale.admin.operators import OperatorDesk
from wholesale.admin.showing import STATUS, Panel, badge, column, link, money
from wholesale.audit import Author


class Reissue(ActionForm):
    title = button = "Credit and reissue"
    tone = "danger"
    intro = (
        "A credit note cancels it, and a copy is issued today with both parties' details as they"
        " now are. Amounts, tax and payments carry over."
    )
    permission = "billing.issue_bill"
    asks_why = False

    reason = forms.CharField(max_length=250, help_text="Printed on both.")

    @classmethod
    def applies_to(cls, record: Invoice) -> bool:
        return record.purpose != Invoice.Purpose.CANCELLATION and not record.is_cancelled

    def perform(self, author: Author) -> Done:
        today = self.record.provider.today()
        again = reissue_invoice(self.record, issued_on=today, author=author, **self.cleaned_data)
        return Done(f"{self.record} is cancelled, and issued again as {again}.", again)


class SendInvoice(ActionForm):
    title = button = "E-mail it"
    intro = "It goes to the operator's address and its portal users, as a PDF and as UBL."
    permission = "billing.add_delivery"
    asks_why = False

    def perform(self, author: Author) -> Done:
        return Done("It goes within a minute.", send_again(self.record))


class Remind(ActionForm):
    title = button = "Send a reminder"
    intro = "An e-mail lists what is overdue and not in dispute."
    permission = "billing.add_delivery"
    asks_why = False

    def perform(self, author: Author) -> Done:
        return Done("It goes within a minute.", remind(self.record))


def _lateness(invoice: Invoice) -> Lateness | None:
    found = lateness(invoice.provider, [invoice.operator], on=invoice.provider.today())
    return next((one for one in found if one.invoice.key == key_of(invoice)), None)


class BillLateness(ActionForm):
    title = button = "Bill interest or costs"
    intro = "What has accrued, and is not yet billed, goes on the next bill, outside tax."
    permission = "billing.add_latecharge"

    type = forms.ChoiceField(label="What", choices=LateCharge.Type.choices)
    through = forms.DateField(label="Up to and including")

    @classmethod
    def applies_to(cls, record: Invoice) -> bool:
        return _lateness(record) is not None

    def prepare(self) -> None:
        self.initial["through"] = self.record.provider.today()

    def clean_through(self) -> object:
        if (day := self.cleaned_data["through"]) > self.record.provider.today():
            raise forms.ValidationError("Interest cannot be billed before it has accrued.")
        return day

    def perform(self, author: Author) -> Done:
        given = self.cleaned_data
        charge = bill_lateness(self.record, given["type"], through=given["through"], author=author)
        return Done("It will be on the next bill.", charge)


def standing_panel(invoice: Invoice) -> Panel:
    currency = invoice.currency
    rows: list[tuple[object, ...]] = [("Still open", "", money(open_amount(invoice), currency))]
    if late := _lateness(invoice):
        gap = late.accrual.no_rate_from
        note = f" There is no rate from {gap}, so those days are left out." if gap else ""
        for type_, accrued in ("interest", late.accrual.amount), ("collection", late.costs):
            billed = f"Billed so far: {accrued - late.unbilled(type_)}."
            label = f"{LateCharge.Type(type_).label} to date"
            rows.append((label, billed + note * (type_ == "interest"), money(accrued, currency)))
    rows += [
        ("Late charge", one, money(one.amount, currency))
        for one in invoice.late_charges.filter(void=False)
    ]
    rows += [
        (f"Dispute, {one.status}", one, money(one.withheld, currency))
        for one in invoice.disputes.all()
    ]
    related = [*filter(None, [invoice.follows]), *invoice.followers.all()]
    rows += [(one.get_purpose_display(), one, money(one.total, currency)) for one in related]
    return Panel("Standing", [], rows, figures=1)


def deliveries_panel(invoice: Invoice) -> Panel:
    rows = [
        (link(one, "E-mail"), badge(one.status), one.sent_at, one.recipients or one.message)
        for one in invoice.deliveries.all()
    ]
    return Panel(
        "E-mails",
        ["", "Status", "Sent", "To, or why not"],
        rows,
        Delivery,
        empty="It has not been e-mailed.",
    )


InvoiceDesk.later_panels += (standing_panel, allocations_panel, deliveries_panel)
InvoiceDesk.record_forms = {
    "send": SendInvoice,
    "allocate": Allocate,
    "refund": Refund,
    "late": BillLateness,
    "write-off": WriteOff,
    "reissue": Reissue,
}
OperatorDesk.record_forms = {**OperatorDesk.record_forms, "remind": Remind}


class _Answer(ActionForm):
    asks_why = False
    answer = forms.CharField(max_length=250, help_text="The operator reads this.")

    @classmethod
    def applies_to(cls, record: Dispute) -> bool:
        return record.status == Dispute.Status.OPEN


class Uphold(_Answer):
    title = button = "Uphold"
    intro = "A credit note for the disputed charges is issued today, and set against the invoice."

    def perform(self, author: Author) -> Done:
        today = self.record.invoice.provider.today()
        note = uphold_dispute(self.record, on=today, author=author, **self.cleaned_data)
        said = f"Credit note {note} is issued." if note else "It had all been given back already."
        return Done(said, self.record)


class Reject(_Answer):
    title = button = "Reject"
    tone = "danger"
    intro = "From today the amount may no longer be withheld."

    def perform(self, author: Author) -> Done:
        today = self.record.invoice.provider.today()
        reject_dispute(self.record, on=today, author=author, **self.cleaned_data)
        return Done("Rejected.", self.record)


_OPERATOR = column("Operator", lambda one: one.invoice.operator)


@admin.register(Dispute)
class DisputeDesk(HistoryDesk):
    operator_path = "invoice__operator"
    list_display = (
        *("raised_on", "invoice", _OPERATOR, STATUS),
        column("Withheld", lambda one: money(one.withheld, one.invoice.currency)),
    )
    list_select_related = ("invoice__operator",)
    list_filter = ("status", "invoice__operator", "invoice__provider")
    search_fields = ("invoice__number", "reason")
    facts = (*list_display, "reason", "answer", "closed_on", "credit_note")
    record_forms = {"uphold": Uphold, "reject": Reject}

    def panels(self, record: Dispute) -> Iterable[Panel]:
        rows = [
            (
                link(row.charge, row.charge.description),
                row.charge.service,
                row.charge.explanation,
                money(row.amount, record.invoice.currency),
            )
            for row in record.charges.select_related("charge__service")
        ]
        yield Panel(
            "Disputed charges",
            ["Charge", "Service", "Explanation", "Disputed, net"],
            rows,
            figures=1,
        )


class VoidLateCharge(ActionForm):
    title = button = "Void"
    tone = "danger"
    intro = "If it has been billed, the next bill reverses it."

    @classmethod
    def applies_to(cls, record: LateCharge) -> bool:
        return not record.void

    def perform(self, author: Author) -> Done:
        void_late_charge(self.record, author=author)
        return Done("It is void.", self.record)


@admin.register(LateCharge)
class LateChargeDesk(HistoryDesk):
    operator_path = "invoice__operator"
    list_display = (
        *("type", "invoice", _OPERATOR, "through", column("Void", lambda one: one.void)),
        column("Amount", lambda one: money(one.amount, one.invoice.currency)),
    )
    list_select_related = ("invoice__operator",)
    list_filter = ("invoice__operator",)
    facts = (*list_display, "working")
    record_forms = {"void": VoidLateCharge}


@admin.register(Delivery)
class DeliveryDesk(Desk):
    operator_path = "operator"
    list_display = (
        *(column("What", lambda one: str(one.invoice or "Reminder")), "operator", STATUS),
        *(column("Sent", lambda one: one.sent_at, "sent_at"), "message"),
    )
    list_select_related = ("invoice", "operator")
    list_filter = ("status", "operator", "operator__provider")
    search_fields = ("invoice__number", "recipients")
    facts = (*list_display, "invoice", "recipients", "attempts", "asked_at")
