"""What would make an invoice's UBL invalid. None is written until there is nothing."""

from collections.abc import Iterator, Mapping
from typing import Any

from billing.models import Invoice
from billing.rules.tax import Rate, Treatment
from wholesale.values.parties import PartyDetails

_SWEDISH_RATES = (0, 6, 12, 25)


def parties_of(invoice: Invoice) -> tuple[PartyDetails, PartyDetails]:
    """As they were at issue, with whatever was missing or wrong then as it is now."""
    seller = _mended(invoice.seller, vars(invoice.provider))
    return seller, _mended(invoice.buyer, vars(invoice.operator), seller)


def _mended(
    issued: Mapping[str, Any], now: Mapping[str, Any], seller: PartyDetails | None = None
) -> PartyDetails:
    details = {**now, **{name: value for name, value in issued.items() if value}}
    # One fault can hide another, as a wrong country does.
    while True:
        party = PartyDetails.of(details)
        wrong = {fault.column for fault in party.faults(seller=seller or party)}
        if "vat_number" in wrong:
            wrong.add("peppol_id")
        if not (mends := {name: now[name] for name in wrong if details[name] != now[name]}):
            return party
        details |= mends


def referred_to(invoice: Invoice, seller: PartyDetails) -> list[Invoice]:
    """The invoices that it follows or corrects."""
    if invoice.follows:
        return [invoice.follows]
    issued = invoice.operator.invoices.issued().order_by("sequence")
    corrected = list(issued.filter(pk__in=invoice.lines.values("corrects")))
    if corrected or not _must_refer(invoice, seller):
        return corrected
    before = issued.filter(sequence__lt=invoice.sequence or 0, total__gt=0).last()
    return [before] if before else []


def _must_refer(invoice: Invoice, seller: PartyDetails) -> bool:
    return invoice.is_credit_note and seller.country == "NL"


def obstacles(invoice: Invoice) -> Iterator[str]:
    """A sentence for each."""
    from babel.numbers import is_currency

    seller, buyer = parties_of(invoice)
    for party in seller, buyer:
        if missing := party.lacks(seller=seller):
            yield f"Fill in the {', '.join(missing)} of {party.name}."
        for fault in party.faults(seller=seller):
            yield f"Check the details of {party.name}: {fault.cause}."
    if not is_currency(invoice.currency):
        yield f"No currency has the code {invoice.currency}."
    if _must_refer(invoice, seller) and not referred_to(invoice, seller):
        yield "A Dutch credit note must refer to an invoice, and none came before it."
    for line in invoice.tax_lines.all():
        # Peppol's own tolerance. The cap on tax given back can go beyond it.
        if (
            abs(abs(line.tax) - abs(Rate(Treatment(line.treatment), line.percent).on(line.net)))
            >= 1
        ):
            yield f"Peppol allows no tax of {line.tax} on {line.net} at that rate."
        if seller.country == "SE" and line.percent not in _SWEDISH_RATES:
            yield "Peppol allows a Swedish seller only the rates of 6, 12 and 25%."
