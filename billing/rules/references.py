"""Finding invoices in what a payer wrote."""

import re
from collections.abc import Mapping

_STRUCTURED = re.compile(r"(?<!\d)(\d{3})[ /]*(\d{4})[ /]*(\d{3})(\d\d)(?!\d)", re.ASCII)


def structured_reference(sequence: int) -> str:
    """Belgium's form: ten digits, and their remainder by 97 as a check."""
    digits = f"{sequence:010d}{sequence % 97 or 97:02d}"
    return f"+++{digits[:3]}/{digits[3:7]}/{digits[7:]}+++"


def sequences_in(text: str, numbers: Mapping[str, int]) -> list[int]:
    """The invoices that a text names, in its order. `numbers` gives each number's sequence."""
    found = []
    for match in _STRUCTURED.finditer(text):
        sequence = int("".join(match.groups()[:3]))
        if int(match[4]) == (sequence % 97 or 97):
            found.append((match.start(), sequence))
    # Banks drop hyphens, add spaces and change case.
    squeezed = {re.sub(r"\W", "", number).upper(): sequence for number, sequence in numbers.items()}
    for prefix in {number.rstrip("0123456789") for number in squeezed}:
        before = re.escape(prefix) + r"[\s-]*" if prefix else r"(?<!\d)"
        for match in re.finditer(rf"{before}(\d[\d-]*\d)", text.upper()):
            if (sequence := squeezed.get(prefix + match[1].replace("-", ""), 0)) > 0:
                found.append((match.start(), sequence))
    return list(dict.fromkeys(sequence for _, sequence in sorted(found)))
