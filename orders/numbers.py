"""Telephone numbers as people type them, and as spreadsheets damage them."""

import re
from collections.abc import Iterable

from wholesale.models import Provider


def spellings_of(typed: str) -> set[str]:
    """People write a number with spaces, brackets and dashes that the files leave out."""
    text = typed.replace("\0", "").strip()
    bare = re.sub(r"[\s().\u2010-\u2015-]", "", text)
    return {text, text.upper(), bare, bare.upper()} - {""}


def stripped_numbers(provider: Provider, references: Iterable[str]) -> dict[str, str]:
    """The cause to give for each that is not on record, though it is with a zero before it."""
    bare = [one for one in references if one.isdigit() and not one.startswith("0")]
    if not bare:
        return {}
    spellings = [zeros + one for one in bare for zeros in ("", "0", "00")]
    known = set(
        provider.services.filter(reference__among=spellings).values_list("reference", flat=True)
    )
    return {
        one: f"our records have {zeros}{one}: a spreadsheet may have dropped the zero."
        " Format the column as text or, if this is another line, use --new-numbers"
        for one in bare
        for zeros in ("00", "0")
        if one not in known and zeros + one in known
    }
