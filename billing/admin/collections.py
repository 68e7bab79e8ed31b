"""What an issued invoice's page gains: how it stands, and what can still be done about it."""

from django import forms

from billing.admin.deliveries import Remind, SendInvoice
from billing.admin.late_charges import BillLateness
from billing.admin.payments import Allocate, Refund, WriteOff
from billing.models import Invoice, LateCharge
from billing.receivables.late import lateness_of
from billing.receivables.payments import open_amount
from billing.receivables.reissue import reissue_invoice
from wholesale.admin.forms import ActionForm, Done
from wholesale.admin.registry import offer_forms, panel
from wholesale.admin.showing import Panel, money
from wholesale.facts.audit import Author
from wholesale.models import Operator

_DOES_TO_IT: dict[str, str] = {
    Invoice.Purpose.CREDIT: "Credits",
    Invoice.Purpose.CANCELLATION: "Cancels",
    Invoice.Purpose.REISSUE: "Replaces",
}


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


@panel(Invoice, order=10)
def standing_panel(invoice: Invoice) -> Panel:
    currency = invoice.currency
    rows: list[tuple[object, ...]] = [("Still open", "", money(open_amount(invoice), currency))]
    if late := lateness_of(invoice, on=invoice.provider.today()):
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
    if first := invoice.follows:
        rows.append((_DOES_TO_IT[invoice.purpose], first, money(first.total, currency)))
    rows += [
        (one.get_purpose_display(), one, money(one.total, currency))
        for one in invoice.followers.all()
    ]
    return Panel("Standing", [], rows, figures=1)


offer_forms(
    Invoice,
    {
        "send": SendInvoice,
        "allocate": Allocate,
        "refund": Refund,
        "late": BillLateness,
        "write-off": WriteOff,
        "reissue": Reissue,
    },
)
offer_forms(Operator, {"remind": Remind})
