"""Peppol addresses: `SCHEME:NUMBER`, by which an e-invoice finds its buyer."""

import re
from collections.abc import Callable
from importlib import import_module
from typing import NamedTuple

# The countries in which a VAT number is an address as it stands, by the number's first letters.
_VAT_SCHEMES = {
    **{"AD": "9922", "AL": "9923", "AT": "9914", "BA": "9924", "BG": "9926", "CH": "9927"},
    **{"CY": "9928", "CZ": "9929", "DE": "9930", "EE": "9931", "EL": "9933", "ES": "9920"},
    **{"FR": "9957", "GB": "9932", "HR": "9934", "HU": "9910", "IE": "9935", "IT": "0211"},
    **{"LI": "9936", "LT": "9937", "LU": "9938", "LV": "9939", "MC": "9940", "ME": "9941"},
    **{"MK": "9942", "MT": "9943", "NL": "9944", "PL": "9945", "PT": "9946", "RO": "9947"},
    **{"RS": "9948", "SI": "9949", "SK": "9950", "SM": "9951", "TR": "9952", "VA": "9953"},
    "XI": "9932",
}
# Those in which it holds the number of a register: the scheme, where to find it, and its form.
_REGISTERS = {
    "AU": ("0151", r"(\d{11})", "{}"),
    "BE": ("0208", r"(\d{10})", "{}"),
    "DK": ("0184", r"(\d{8})", "{}"),
    "FI": ("0216", r"(\d{8})", "0037{}"),
    "IS": ("0196", r"(\d{10})", "{}"),
    "JP": ("0221", r"T?(\d{13})", "T{}"),
    "NO": ("0192", r"(\d{9})MVA", "{}"),
    "NZ": ("0088", r"(94\d{11})", "{}"),
    "SE": ("0007", r"(\d{10})\d\d", "{}"),
    "SG": ("0195", r"(\w{9,10})", "SGUEN{}"),
    "US": ("9959", r"(\d{9})", "{}"),
}
TAX_PREFIXES = frozenset([*_VAT_SCHEMES, *_REGISTERS])
_SCHEMES = {
    *_VAT_SCHEMES.values(),
    *(scheme for scheme, _, _ in _REGISTERS.values()),
    *("0002", "0009", "0060", "0096", "0097", "0106", "0130", "0135", "0142", "0183", "0188"),
    *("0190", "0191", "0198", "0199", "0200", "0201", "0204", "0209", "0210", "0218", "0225"),
    *("0230", "0235", "0240", "0242", "0244", "0245", "0246", "0248", "9913", "9915", "9918"),
    *("9919", "9925"),
}


def _checked_by(name: str) -> Callable[[str], bool]:
    return lambda number: bool(import_module(f"stdnum.{name}").is_valid(number))


def _is_belgian(number: str) -> bool:
    return 97 - int(number[:8]) % 97 == int(number[8:])


class _Form(NamedTuple):
    name: str
    pattern: str
    is_valid: Callable[[str], bool] = bool


# The schemes whose numbers Peppol checks.
_FORMS = {
    "0007": _Form("Swedish organisation number", r"\d{10}", _checked_by("se.orgnr")),
    "0088": _Form("GLN", r"\d{13}", _checked_by("ean")),
    "0096": _Form("Danish P number", r"\d{10}"),
    "0106": _Form("KVK number", r"\d{8}"),
    "0151": _Form("ABN", r"\d{11}", _checked_by("au.abn")),
    "0184": _Form("CVR number", r"(DK)?\d{8}"),
    "0190": _Form("OIN", r"\d{20}"),
    "0192": _Form("Norwegian organisation number", r"\d{9}", _checked_by("no.orgnr")),
    "0198": _Form("Danish SE number", r"DK\d{8}"),
    "0208": _Form("Belgian enterprise number", r"[01]\d{9}", _is_belgian),
    "0211": _Form("Italian VAT number", r"(IT)?\d{11}", _checked_by("it.iva")),
    "9944": _Form("Dutch VAT number", r"NL\d{9}B\d\d"),
}
_WRITTEN = re.compile(r"(?:iso6523-actorid-upis::)?(\d{4})\s*:\s*(.+)", re.ASCII | re.IGNORECASE)


def compact(number: str) -> str:
    """Without the spaces and stops that help people read it."""
    return re.sub(r"[^0-9A-Z]", "", number.upper())


class PeppolId(NamedTuple):
    scheme: str
    number: str

    def __str__(self) -> str:
        return f"{self.scheme}:{self.number}"

    @classmethod
    def read(cls, text: str) -> "PeppolId | None":
        if not (match := _WRITTEN.fullmatch(text.strip())):
            return None
        scheme, number = match[1], "".join(match[2].split())
        if scheme in _FORMS or scheme in _VAT_SCHEMES.values():
            number = compact(number)
        if scheme == "0208" and re.fullmatch(r"(BE)?\d{9,10}", number):
            number = number.removeprefix("BE").zfill(10)
        return cls(scheme, number)

    @classmethod
    def of_tax_number(cls, number: str) -> "PeppolId | None":
        """`number` is compact, and starts with its country's letters."""
        letters = number[:2]
        if letters in _VAT_SCHEMES:
            return cls(_VAT_SCHEMES[letters], number)
        if letters not in _REGISTERS:
            return None
        scheme, pattern, form = _REGISTERS[letters]
        match = re.fullmatch(pattern, number[2:])
        return cls(scheme, form.format(match[1])) if match else None

    @property
    def fault(self) -> str:
        """Why Peppol would turn it away. Empty if it would not."""
        if self.scheme not in _SCHEMES:
            return f"Peppol has no scheme {self.scheme}"
        form = _FORMS.get(self.scheme, _Form("address", r"[!-~]+"))
        if re.fullmatch(form.pattern, self.number, re.ASCII) and form.is_valid(self.number):
            return ""
        return f"{self.number} is not a valid {form.name}"
