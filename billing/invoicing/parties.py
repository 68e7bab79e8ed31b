"""The copy that an invoice keeps of both parties, so that later edits cannot alter it."""

from collections.abc import Mapping
from typing import Any

from wholesale.values.parties import PartyDetails

_BOTH = ("code", "name", "address", "postcode", "city", "country", "vat_number", "email")
SELLER_DETAILS = (
    *_BOTH,
    "peppol_id",
    "legal_name",
    "company_number",
    "bank_name",
    "bank_account",
    "bank_code",
    "tax_name",
    "is_demo",
    *("contact_name", "phone", "legal_footer", "credit_note_wording", "logo"),
)
BUYER_DETAILS = (*_BOTH, "peppol_id", "buyer_reference")


def copy_details(party: object, details: tuple[str, ...]) -> dict[str, Any]:
    return {name: getattr(party, name) for name in details}


def missing_details(*, seller: Mapping[str, Any], buyer: Mapping[str, Any]) -> list[str]:
    """A warning for each party whose details a finance team would send the invoice back for."""
    warnings, ours = [], PartyDetails.of(seller)
    for party in ours, PartyDetails.of(buyer):
        if missing := party.lacks(seller=ours):
            warnings.append(
                f"{party.name} has no {', '.join(missing)} to print on the invoice, which has no"
                " UBL until that is filled in."
            )
        warnings += (
            f"The invoice has no UBL until the details of {party.name} are mended: {fault.cause}."
            for fault in party.faults(seller=ours)
        )
    if ours.country == "BE" and not seller.get("legal_footer"):
        warnings.append(
            f"{ours.name} has no legal footer, and a Belgian invoice must name the court of"
            " registration."
        )
    return warnings
