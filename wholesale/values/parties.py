"""A party's details: how they are spelt, and what an e-invoice asks of them."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, fields
from functools import cache
from typing import Any

from wholesale.values.peppol import TAX_PREFIXES, PeppolId, compact
from wholesale.values.problems import Problem

# Their sellers write PINT A-NZ. All others write Peppol BIS.
PINT_COUNTRIES = ("AU", "NZ")

_COUNTRY_CODES = {"UK": "GB", "EL": "GR"}
# The locale data names these, though ISO 3166 has not assigned them.
_NOT_COUNTRIES = "AC CP CQ DG EA EU EZ IC QO TA UN XA XB XK ZZ"
_LABEL = re.compile(
    r"\A(N°\s*)?(A\.?B\.?N|NZBN|VAT|GST|BTW|TVA|NIF|P\.?\s?IVA|USt-?IdNr)(/(BTW|TVA))?"
    r"([\s.-]+(reg|registration|no|number|nummer))*([\s.:#]+|(?=\d))",
    re.IGNORECASE,
)
_NEEDED = ("address", "city", "country", "vat_number")
_LABELS = {
    "vat_number": "tax number",
    "contact_name": "contact",
    "email": "e-mail address",
    "phone": "telephone number",
}
# What a country's own rules add: for its sellers, and for their buyers at home.
_SELLER_NEEDS = {
    "DE": ("postcode", "contact_name", "phone", "email"),
    "DK": ("bank_code",),
    **dict.fromkeys(("IS", "IT", "NL"), ("postcode",)),
}
_BUYER_NEEDS_POSTCODE = ("DE", "IS", "NL")
# The register by whose number an e-invoice must name a company: its scheme, and its name.
_REGISTERS = {
    "AU": ("0151", "ABN"),
    "DK": ("0184", "CVR number"),
    "IS": ("0196", "kennitala"),
    "NZ": ("0088", "NZBN"),
}


@cache
def _countries() -> frozenset[str]:
    from babel import Locale

    named = (code for code in map(str, Locale("en").territories) if code.isalpha())
    return frozenset(named) - set(_NOT_COUNTRIES.split())


def respelt(details: Mapping[str, Any]) -> dict[str, Any]:
    """The same details, with whatever is only a spelling put right."""
    given = details.get("country", "").upper()
    country = _COUNTRY_CODES.get(given, given)
    number = _LABEL.sub("", details.get("vat_number", "").strip())
    if re.fullmatch(r"UK\d+", compact(number)):
        number = "GB" + compact(number)[2:]
    # Belgian numbers gained a leading zero in 2005.
    if country == "BE" and re.fullmatch(r"(BE)?\d{9}", compact(number)):
        number = "BE0" + compact(number)[-9:]
    address = details.get("peppol_id", "")
    mended = {
        "country": country,
        "vat_number": number,
        "peppol_id": str(PeppolId.read(address) or address),
    }
    return {name: mended.get(name, value) for name, value in details.items()}


@dataclass(frozen=True, kw_only=True)
class PartyDetails:
    """A buyer has only the first few."""

    code: str = ""
    name: str = ""
    address: str = ""
    postcode: str = ""
    city: str = ""
    country: str = ""
    vat_number: str = ""
    email: str = ""
    peppol_id: str = ""
    buyer_reference: str = ""
    legal_name: str = ""
    company_number: str = ""
    contact_name: str = ""
    phone: str = ""
    bank_account: str = ""
    bank_code: str = ""

    @classmethod
    def of(cls, details: Mapping[str, Any]) -> "PartyDetails":
        given = {field.name: details.get(field.name, "").strip() for field in fields(cls)}
        return cls(**respelt(given))

    @property
    def tax_number(self) -> str:
        """Compact, after the letters of the country that gave it, which may be another."""
        number, own = compact(self.vat_number), self.country.replace("GR", "EL")
        number = re.sub(r"\AGR(?=\d{9}\Z)", "EL", number)
        # The two characters that check a French number can be letters.
        is_french = own == "FR" and len(number) == 11
        if number and number[:2] != own and (is_french or number[:2] not in TAX_PREFIXES):
            number = own + number
        return f"{number}MVA" if re.fullmatch(r"NO\d{9}", number) else number

    @property
    def endpoint(self) -> PeppolId | None:
        """Its Peppol id, or else its tax number, where that can stand for one."""
        if self.peppol_id:
            return PeppolId.read(self.peppol_id)
        return PeppolId.of_tax_number(self.tax_number)

    @property
    def registration(self) -> PeppolId | None:
        """Its valid number in the register of companies, where an e-invoice must name that."""
        number = compact(self.company_number)
        if self.country in _REGISTERS:
            scheme = _REGISTERS[self.country][0]
            found = [PeppolId.of_tax_number(self.tax_number), self.endpoint]
            found = [one for one in found if one and one.scheme == scheme]
            found.append(PeppolId(scheme, number))
        elif self.country == "NL":
            found = [PeppolId(scheme, number.removeprefix("KVK")) for scheme in ("0106", "0190")]
        else:
            found = [PeppolId("0007", number)] if self.country == "SE" else []
        return next((one for one in found if one and not one.fault), None)

    def lacks(self, *, seller: "PartyDetails") -> list[str]:
        """The details without which there is no e-invoice. The seller passes itself."""
        usual = [*_NEEDED, "bank_account"] if seller is self else _NEEDED
        return self._blank(usual) + self.lacks_by_national_rule(seller=seller)

    def lacks_by_national_rule(self, *, seller: "PartyDetails") -> list[str]:
        if seller is self:
            countries = self.country, self.tax_number[:2]
            return self._blank(name for code in countries for name in _SELLER_NEEDS.get(code, ()))
        is_domestic = self.country == seller.country and self.country in _BUYER_NEEDS_POSTCODE
        return self._blank(["postcode"] if is_domestic else [])

    def _blank(self, names: Iterable[str]) -> list[str]:
        return [
            _LABELS.get(name, name.replace("_", " "))
            for name in dict.fromkeys(names)
            if not re.search(r"[^\W_]", getattr(self, name))
        ]

    def faults(self, *, seller: "PartyDetails") -> Iterator[Problem]:
        """What is wrong with the details that it has. The seller passes itself."""
        if self.country and self.country not in _countries():
            yield Problem(f"no country has the code {self.country}", column="country")
        elif fault := self._address_fault():
            yield fault
        elif self.vat_number and self.country in _REGISTERS and not self.registration:
            is_asked = seller.country in PINT_COUNTRIES and self.country in PINT_COUNTRIES
            if is_asked or seller is self or self.country == seller.country == "IS":
                scheme, name = _REGISTERS[self.country]
                cause = f"neither its tax number nor its Peppol id ({scheme}) is a valid {name}"
                yield Problem(cause, column="vat_number")
        if self.peppol_id.startswith("0225:") and seller.country in PINT_COUNTRIES:
            yield Problem("PINT A-NZ has no scheme 0225", column="peppol_id")
        if seller is self:
            yield from self._seller_faults()

    def _address_fault(self) -> Problem | None:
        if self.vat_number and not re.search(r"\d", self.vat_number):
            return Problem(f"{self.vat_number} is not a tax number", column="vat_number")
        endpoint = self.endpoint
        if self.peppol_id:
            cause = endpoint.fault if endpoint else "a Peppol id is written as 0208:0123456749"
            return Problem(cause, column="peppol_id") if cause else None
        if not self.vat_number or not self.country:
            return None
        unfit = f"it has no Peppol id, and the tax number {self.vat_number} cannot stand for one"
        cause = endpoint.fault if endpoint else unfit
        return Problem(cause, column="vat_number") if cause else None

    def _seller_faults(self) -> Iterator[Problem]:
        registers = {"NL": "a KVK number or an OIN", "SE": "a Swedish organisation number"}
        if self.company_number and self.country in registers and not self.registration:
            cause = f"the company number is not {registers[self.country]}"
            yield Problem(cause, column="company_number")
        letters = self.tax_number[:2]
        inside = PeppolId.of_tax_number(self.tax_number)
        if letters in ("NO", "SE") and self.peppol_id and (not inside or inside.fault):
            yield Problem(f"{self.vat_number} is not a valid VAT number", column="vat_number")
        if letters == "EL":
            cause = "a Greek seller needs a MARK number for each, which wholesale cannot get"
            yield Problem(cause, column="country")
