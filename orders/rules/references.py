"""When two references are one line."""

import re
from functools import cache

_SPACING = re.compile(r"[\s()\u2010-\u2015-]+")


def plain_reference(reference: str, country: str) -> str:
    """What all spellings of a line share: `0209100001` for `+353 (20) 910-0001`, or else capitals.

    It is stored, so a change to it needs a migration.
    """
    if reference.isdecimal():
        if not reference.startswith("00"):
            return reference
        digits = reference
    elif reference[:1].isalpha():
        return reference.upper()
    else:
        digits = _SPACING.sub("", reference)
    if not (digits.isascii() and digits.removeprefix("+").isdecimal()):
        return reference.upper()
    if digits.startswith(("+", "00")) and (code := _calling_code(country)):
        abroad = digits[1:] if digits[0] == "+" else digits[2:]
        if abroad.startswith(code) and abroad != code:
            # People keep the 0 after the country code too: +353 (0)20.
            return "0" + abroad.removeprefix(code).removeprefix("0")
    return digits if digits[0] == "0" else reference


@cache
def _calling_code(country: str) -> str:
    # Imported late: few references are international, and it takes a tenth of a second.
    from phonenumbers import country_code_for_region

    return str(country_code_for_region(country) or "")
