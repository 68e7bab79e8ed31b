"""Finding invoices in what a payer wrote. Only what is certain is found."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

_TWELVE_DIGITS = r"(\d{3})[ /]*(\d{4})[ /]*(\d{3})(\d\d)"
_MARKED = re.compile(rf"[+*]{{3}} ?{_TWELVE_DIGITS} ?[+*]{{3}}", re.ASCII)
_BARE = re.compile(rf"(?<!\d){_TWELVE_DIGITS}(?!\d)", re.ASCII)
# People and banks drop hyphens, add spaces, and put one mark for another.
_GAP = r"[\W_]{0,4}"
_WORDS = re.compile(r"[^\W\d_]+|[0-9]+")
_RUNS_ON = re.compile(r"[^\W_]|[.,/-][0-9]")


class _Mention(NamedTuple):
    start: int
    end: int
    named: int | str


def structured_reference(sequence: int) -> str:
    """Belgium's form: ten digits, and their remainder by 97 as a check."""
    digits = f"{sequence:010d}{sequence % 97 or 97:02d}"
    return f"+++{digits[:3]}/{digits[3:7]}/{digits[7:]}+++"


def sequences_in(text: str, numbers: Mapping[str, int]) -> list[int]:
    """The invoices that a text names, in its order. `numbers` gives each number's sequence."""
    return [named for named in names_in(text, numbers, country="BE") if isinstance(named, int)]


def names_in(
    text: str, numbers: Mapping[str, int], others: Iterable[str] = (), *, country: str
) -> list[int | str]:
    """In the text's order: the sequences of invoices, and whichever of `others` it quotes."""
    text = _plain(text)
    found = [*_structured(text, country), *_numbered(text, numbers), *_quoted(text, others)]
    # OLD-4711-2 does not also name OLD-4711.
    whole = [
        one
        for one in found
        if not any(
            other.start <= one.start and one.end <= other.end and other[:2] != one[:2]
            for other in found
        )
    ]
    return list(dict.fromkeys(one.named for one in sorted(whole, key=lambda one: one.start)))


def squeezed(text: str) -> str:
    """What is left of a reference whatever a bank does to it."""
    return "".join(_WORDS.findall(_plain(text)))


def is_distinctive(reference: str) -> bool:
    """Whether no other payer would write it by chance, as any might write 4711 or "Balance"."""
    return {word.isdigit() for word in _WORDS.findall(reference)} == {True, False}


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text).upper()


def _structured(text: str, country: str) -> Iterator[_Mention]:
    """One in 97 of any twelve digits passes the check, so elsewhere they need their marks."""
    for match in (_BARE if country == "BE" else _MARKED).finditer(text):
        sequence = int("".join(match.groups()[:3]))
        if int(match[4]) == (sequence % 97 or 97):
            yield _Mention(*match.span(), sequence)


def _numbered(text: str, numbers: Mapping[str, int]) -> Iterator[_Mention]:
    series: dict[str, dict[str, int]] = defaultdict(dict)
    for number, sequence in numbers.items():
        prefix = number.removesuffix(f"{sequence:06d}")
        prefix = number.rstrip("0123456789") if prefix == number else prefix
        series[prefix][number.removeprefix(prefix)] = sequence
    for prefix, exact in series.items():
        words = _WORDS.findall(_plain(prefix))
        lead = "" if words and not words[0].isdigit() else "(?<![0-9])"
        pattern = rf"{lead}{_GAP.join(words)}(?P<gap>{_GAP})(?P<digits>[0-9]+)"
        for match in re.finditer(pattern, text):
            digits, readings = match["digits"], set()
            if digits in exact:
                yield _Mention(*match.span(), exact[digits])
                continue
            # A bank may break a line in the middle of a number.
            if rest := re.match(r"[ -]([0-9]+)", text[match.end() :]):
                readings.add(exact.get(digits + rest[1]))
            if _may_be_mistyped(match) and not "".join(words).isdigit() and words:
                bare = digits.lstrip("0")
                readings |= {one for typed, one in exact.items() if typed.lstrip("0") == bare}
            if len(certain := [one for one in readings if one]) == 1:
                yield _Mention(*match.span(), certain[0])


def _may_be_mistyped(match: re.Match[str]) -> bool:
    """Whether it is a number with too few noughts or too many, unlike "GF 4 April" or "GF-4/25"."""
    text, digits = match.string, match["digits"]
    if text[: match.start()][-1:].isalpha():
        return False
    if digits.startswith("00") and len(digits) > 3:
        return True
    return not any(c.isspace() for c in match["gap"]) and not _RUNS_ON.match(text, match.end())


def _quoted(text: str, references: Iterable[str]) -> Iterator[_Mention]:
    for reference in references:
        words = _WORDS.findall(_plain(reference))
        if not words or words[-1].lstrip("0") not in text:
            continue
        if is_distinctive(reference):
            words = [f"0*{word.lstrip('0') or 0}" if word.isdigit() else word for word in words]
        elif len("".join(words)) < 4 and squeezed(text) != "".join(words):
            continue
        for match in re.finditer(rf"(?<![^\W_]){_GAP.join(words)}(?![^\W_])", text):
            yield _Mention(*match.span(), reference)
