"""What an issued invoice's page gains: how it stands, and what can still be done about it."""

from django import forms

from billing.admin.deliveries import Remind, SendInvoice
from billing.admin.disputes import DisputeCharge, DisputeCharges
from billing.admin.late_charges import BillLateness
from billing.admin.payments import Allocate, Refund, WriteOff
from billing.invoicing.copies import first_issue
from billing.invoicing.documents.wording import tax_label
from billing.models import Charge, Invoice, LateCharge
from billing.receivables.allocations import open_amount
from billing.receivables.late import lateness_of
from billing.receivables.reissue import reissue_invoice, tax_to_correct
from wholesale.admin.forms import ActionForm, Done
from wholesale.admin.registry import offer_forms, panel
from wholesale.admin.showing import Panel, money, shown
from wholesale.facts.audit import Author
from wholesale.models import Operator
from wholesale.values.money import display_money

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
        " now are. Amounts and payments carry over."
    )
    permission = "billing.issue_bill"
    asks_why = False

    reason = forms.CharField(max_length=250, help_text="Printed on both.")

    @classmethod
    def applies_to(cls, record: Invoice) -> bool:
        return record.purpose != Invoice.Purpose.CANCELLATION and not record.is_cancelled

    def prepare(self) -> None:
        invoice, self.corrected = self.record, tax_to_correct(self.record)
        if not self.corrected:
            self.intro += (
                " So does the tax. To change that, first correct the operator's tax term from"
                f" {shown(first_issue(invoice).issued_on)} or before."
            )
            return
        name = invoice.provider.tax_name
        rates = ", ".join(tax_label(*one.rate, tax_name=name) for one in self.corrected.totals)
        was, now = (display_money(t, invoice.currency) for t in (invoice.tax, self.corrected.tax))
        self.fields["retax"] = forms.BooleanField(
            label=f"Correct the {name}",
            required=False,
            initial=True,
            help_text=f"From {was} to {now} ({rates}), by the operator's term as it now stands.",
        )

    def as_seen(self) -> dict[str, str]:
        tax = (self.corrected or self.record).tax
        return {"Tax, once corrected": display_money(tax, self.record.currency)}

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
        "dispute": DisputeCharges,
        "late": BillLateness,
        "write-off": WriteOff,
        "reissue": Reissue,
    },
)
offer_forms(Charge, {"dispute": DisputeCharge})
offer_forms(Operator, {"remind": Remind})
