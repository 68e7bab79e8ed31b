"""An issued invoice as people read it, in the PDF and in the portal alike.

Nothing here reads the provider, the operator or the price book: they may have changed since.
"""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from billing.invoicing.copies import first_issue
from billing.invoicing.documents import wording
from billing.invoicing.documents.summary import Section, summarise
from billing.models import Invoice, InvoiceLine
from billing.rules.tax import Treatment
from pricing.rules.kinds import Kind
from wholesale.values.money import ZERO, display_money
from wholesale.values.periods import month_of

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
    reason: str = ""  # why a month's bill is a credit note
    credit_wording: str = ""


def printed_invoice(invoice: Invoice) -> PrintedInvoice:
    lines = list(invoice.lines.prefetch_related("corrects"))
    tax_name, sections = invoice.seller["tax_name"], summarise(lines)
    first_day, last_day = _period(invoice, lines)
    credit_wording = wording.credit_note_wording(invoice.seller, gives_tax_back=invoice.tax < 0)
    return PrintedInvoice(
        title=wording.title(invoice.seller, is_credit_note=invoice.is_credit_note),
        seller=wording.printed_party(invoice.seller, tax_name=tax_name),
        buyer=wording.printed_party(invoice.buyer, tax_name=tax_name),
        first_day=first_day,
        last_day=last_day,
        sections=sections,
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
        reason=_why_negative(invoice, sections),
        credit_wording=credit_wording if invoice.is_credit_note else "",
    )


def _period(invoice: Invoice, lines: list[InvoiceLine]) -> tuple[date | None, date | None]:
    """The bill's month, as each row has its own days. Of a credit, the days that it credits."""
    if first_issue(invoice).purpose != Invoice.Purpose.CREDIT:
        return invoice.month, month_of(invoice.month).last_day
    return (
        min((line.first_day for line in lines if line.first_day), default=None),
        max((line.last_day for line in lines if line.last_day), default=None),
    )


def _why_negative(invoice: Invoice, sections: list[Section]) -> str:
    """A document between bills has the reason that staff gave it instead."""
    if not invoice.is_credit_note or first_issue(invoice).purpose != Invoice.Purpose.BILL:
        return ""
    credits = []
    for section in sorted(sections, key=lambda section: section.net):
        if rows := [row for row in section.rows if row.net < 0]:
            is_typed = section.kind is Kind.MANUAL and len(rows) == 1
            what = f"“{rows[0].description}”" if is_typed else section.heading.lower()
            amount = display_money(-sum((row.net for row in rows), ZERO), invoice.currency)
            credits.append(f"{what} ({amount})")
    return (
        f"What is given back on the bill for {invoice.month:%B %Y} is more than what is charged."
        f" It gives back {', '.join(credits)}, before tax."
    )
