"""An issued invoice as people read it, in the PDF and in the portal alike.

Nothing here reads the provider, the operator or the price book: they may have changed since.
"""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from billing.invoicing.documents import wording
from billing.invoicing.documents.summary import Section, summarise
from billing.models import Invoice
from billing.rules.tax import Treatment

_FOLLOWS_AS: dict[str, str] = {
    Invoice.Purpose.CREDIT: "credits charges on",
    Invoice.Purpose.CANCELLATION: "cancels",
    Invoice.Purpose.REISSUE: "replaces",
}


@dataclass(frozen=True, kw_only=True)
class TaxRow:
    label: str
    note: str
    net: Decimal
    tax: Decimal


@dataclass(frozen=True, kw_only=True)
class PrintedInvoice:
    title: str
    seller: wording.PrintedParty
    buyer: wording.PrintedParty
    first_day: date | None
    last_day: date | None
    sections: list[Section]
    tax_name: str
    taxes: list[TaxRow]
    bank: wording.Labelled
    payment_reference: str
    follows_as: str  # what it does to the invoice that it follows, if any
    credit: Decimal  # what a credit note gives back, without its sign
    corrects_invoices: bool = False


def printed_invoice(invoice: Invoice) -> PrintedInvoice:
    lines = list(invoice.lines.prefetch_related("corrects"))
    tax_name = invoice.seller["tax_name"]
    return PrintedInvoice(
        title=wording.title(invoice.seller, is_credit_note=invoice.is_credit_note),
        seller=wording.printed_party(invoice.seller, tax_name=tax_name),
        buyer=wording.printed_party(invoice.buyer, tax_name=tax_name),
        first_day=min((line.first_day for line in lines if line.first_day), default=None),
        last_day=max((line.last_day for line in lines if line.last_day), default=None),
        sections=summarise(lines),
        tax_name=tax_name,
        taxes=[
            TaxRow(
                label=wording.tax_label(Treatment(line.treatment), line.percent, tax_name=tax_name),
                note=wording.tax_note(Treatment(line.treatment), tax_name=tax_name),
                net=line.net,
                tax=line.tax,
            )
            for line in invoice.tax_lines.all()
        ],
        bank=wording.bank_details(invoice.seller),
        payment_reference=wording.payment_reference(
            invoice.seller, number=invoice.number, sequence=invoice.sequence
        ),
        follows_as=_FOLLOWS_AS.get(invoice.purpose, ""),
        credit=abs(invoice.total),
        corrects_invoices=any(line.corrects_id for line in lines),
    )
