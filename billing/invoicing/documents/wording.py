"""What an invoice calls things, which depends on the country and on how it is taxed."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from babel import Locale

from billing.rules.references import structured_reference
from billing.rules.tax import Rate, Treatment
from wholesale.values.money import plain_number
from wholesale.values.parties import respelt

Details = Mapping[str, Any]
Labelled = list[tuple[str, str]]

_INVOICE_TITLES = {"AU": "Tax invoice"}
_PAYMENT_REFERENCES = {"BE": structured_reference}
_TAX_NUMBERS = {"AU": "ABN"}
_CREDIT_NOTE_WORDING = {
    "BE": "VAT is to be repaid to the State to the extent that it was originally deducted."
}
_BANK_CODES = {"AU": "BSB", "GB": "Sort code"}
_POSTCODE_FIRST = frozenset(
    {"AT", "BE", "CH", "CZ", "DE", "DK", "ES", "FI", "FR", "IT", "LU", "NL", "NO", "PL", "PT", "SE"}
)
_IBAN = re.compile(r"[A-Z]{2}\d{2}[A-Z0-9]{11,30}")
_BIC = re.compile(r"[A-Z]{6}[A-Z0-9]{2}([A-Z0-9]{3})?")

_TAX_LABELS = {
    Treatment.STANDARD: "{tax} at {percent}%",
    Treatment.REVERSE_CHARGE: "{tax} reverse charge",
    Treatment.EXEMPT: "Exempt from {tax}",
    Treatment.OUTSIDE: "Outside the scope of {tax}",
}
_SHORT_RATES = {
    Treatment.STANDARD: "{percent}%",
    Treatment.REVERSE_CHARGE: "Reverse",
    Treatment.EXEMPT: "Exempt",
    Treatment.OUTSIDE: "Outside",
}
_TAX_NOTES = {
    Treatment.REVERSE_CHARGE: (
        "Reverse charge: the customer must account to its tax authority for the {tax} on the "
        "amount so marked."
    ),
    Treatment.EXEMPT: "Exempt supply: no {tax} is due on the amount so marked.",
    Treatment.OUTSIDE: "The amount so marked is not payment for a supply, and carries no {tax}.",
}


@dataclass(frozen=True, kw_only=True)
class PrintedParty:
    """Only the details that there are, so that a missing one leaves no gap."""

    name: str
    lines: list[str]


def title(seller: Details, *, is_credit_note: bool) -> str:
    if is_credit_note:
        return "Credit note"
    return _INVOICE_TITLES.get(seller.get("country", ""), "Invoice")


def credit_note_wording(seller: Details, *, gives_tax_back: bool) -> str:
    """The provider's own, or else what its country's law asks for."""
    by_law = _CREDIT_NOTE_WORDING.get(seller.get("country", ""), "") if gives_tax_back else ""
    return str(seller.get("credit_note_wording") or by_law)


def printed_party(party: Details, *, tax_name: str) -> PrintedParty:
    party = respelt(party)
    country = party.get("country", "")
    town = [party.get("city"), party.get("postcode")]
    if country in _POSTCODE_FIRST:
        town.reverse()
    numbers = _present(
        (_TAX_NUMBERS.get(country, f"{tax_name} number"), party.get("vat_number")),
        ("Company number", party.get("company_number")),
    )
    lines = [
        *party.get("address", "").splitlines(),
        " ".join(filter(None, town)),
        Locale("en").territories.get(country, country),
        *(f"{label} {value}" for label, value in numbers),
    ]
    return PrintedParty(
        name=party.get("legal_name") or party.get("name", ""),
        lines=[line.strip() for line in lines if line.strip()],
    )


def bank_details(seller: Details) -> Labelled:
    """Empty if there is no account to pay into."""
    account, code = seller.get("bank_account", ""), seller.get("bank_code", "")
    if not account:
        return []
    is_iban = _IBAN.fullmatch(account.replace(" ", "").upper())
    local_code = _BANK_CODES.get(seller.get("country", ""), "Bank code")
    return _present(
        ("Account name", seller.get("legal_name") or seller.get("name")),
        ("Bank", seller.get("bank_name")),
        ("IBAN" if is_iban else "Account number", account),
        ("BIC" if _BIC.fullmatch(code.replace(" ", "").upper()) else local_code, code),
    )


def payment_reference(seller: Details, *, number: str, sequence: int | None) -> str:
    """What to quote with a payment: the number, unless the seller's banks have their own form."""
    form = _PAYMENT_REFERENCES.get(seller.get("country", ""))
    return form(sequence) if form and sequence is not None else number


def tax_label(treatment: Treatment, percent: Decimal, *, tax_name: str) -> str:
    return _TAX_LABELS[treatment].format(tax=tax_name, percent=plain_number(percent))


def short_rate(rate: Rate) -> str:
    """For a narrow column."""
    return _SHORT_RATES[rate.treatment].format(percent=plain_number(rate.percent))


def tax_note(treatment: Treatment, *, tax_name: str) -> str:
    return _TAX_NOTES.get(treatment, "").format(tax=tax_name)


def _present(*details: tuple[str, str | None]) -> Labelled:
    return [(label, value) for label, value in details if value]
