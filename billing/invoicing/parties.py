"""The copy that an invoice keeps of both parties, so that later edits cannot alter it."""

from collections.abc import Mapping
from typing import Any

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
)
BUYER_DETAILS = (*_BOTH, "peppol_id", "buyer_reference")

_EXPECTED = {"address": "address", "city": "city", "country": "country", "vat_number": "tax number"}


def copy_details(party: object, details: tuple[str, ...]) -> dict[str, Any]:
    return {name: getattr(party, name) for name in details}


def missing_details(*, seller: Mapping[str, Any], buyer: Mapping[str, Any]) -> list[str]:
    """A warning for each party whose details a finance team would send the invoice back for."""
    warnings = []
    for party, expected in (
        (seller, _EXPECTED | {"bank_account": "bank account"}),
        (buyer, _EXPECTED),
    ):
        if missing := [label for name, label in expected.items() if not party[name]]:
            warnings.append(
                f"{party['name']} has no {', '.join(missing)} to print on the invoice, which is"
                " not e-mailed until that is filled in."
            )
    return warnings
