"""Dates, numbers and yes or no, as people write them. Each parser raises ValueError."""

import re
from datetime import date, time, timedelta, timezone
from decimal import Decimal
from functools import lru_cache
from typing import Literal

from wholesale.values.advice import advice
from wholesale.values.periods import EARLIEST, LATEST
from wholesale.values.problems import quoted

Mark = Literal["point", "comma"]
LARGEST = Decimal(10) ** 10

_MONTHS = ["january", "february", "march", "april", "may", "june", "july", "august"]
_MONTHS += ["september", "october", "november", "december"]

_MOMENT = re.compile(
    r"(?:(?P<y>\d{4})(?P<s>[-/.])(?P<m>\d\d?)(?P=s)(?P<d>\d\d?)"
    r"|(?P<first>\d\d?)(?P<t>[-/. ]) ?(?P<second>\d\d?|[a-z]{3,9})(?P=t) ?(?P<year>\d{4}|\d\d))"
    r"(?:(?:t|,? +)(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<seconds>\d\d)(?:\.\d+)?)?"
    r" ?(?P<half>am|pm)? ?(?P<zone>z|utc|[+-]\d\d(?::?\d\d)?)?)?",
    re.ASCII,
)
_CURRENCY = re.compile(r"^(?:[€£]|a?\$|eur|gbp|aud) ?| ?(?:[€£$]|eur|gbp|aud)$")
_NUMBER: dict[Mark, re.Pattern[str]] = {
    "point": re.compile(r"(\d+|[1-9]\d{0,2}(?:[, ']\d{3})+|(?=\.\d))(?:\.(\d+))?", re.ASCII),
    "comma": re.compile(r"(\d+|[1-9]\d{0,2}(?:[. ']\d{3})+)(?:,(\d+))?", re.ASCII),
}
_YES_NO = dict.fromkeys(("yes", "y", "true", "1"), True)
_YES_NO |= dict.fromkeys(("no", "n", "false", "0"), False)


@lru_cache(maxsize=20_000)
def parse_moment(text: str, month_first: bool = False) -> tuple[date, time | None]:
    """A day, and its time if one is given. The time has a zone only if the text has an offset."""
    match = _MOMENT.fullmatch(text.lower())
    if not match:
        raise ValueError(f"{quoted(text)} is not a date such as 2018-07-03 or 03/07/2018")
    year, month, day = _date_parts(match, month_first)
    try:
        moment = date(year, month, day), _time(match)
    except ValueError:
        swapped = month > 12 >= day and not match["y"] and not month_first
        remedy = advice(command="use --month-first", form="tick “Month first”")
        hint = f"; if the file puts the month first, {remedy}" if swapped else ""
        raise ValueError(f"there is no such date or time as {quoted(text)}{hint}") from None
    if not EARLIEST < moment[0] < LATEST.replace(year=LATEST.year - 50):
        raise ValueError(f"{quoted(text)} is not between {EARLIEST.year} and {LATEST.year - 50}")
    return moment


def _date_parts(match: re.Match[str], month_first: bool) -> tuple[int, int, int]:
    if match["y"]:
        return int(match["y"]), int(match["m"]), int(match["d"])
    year, first, second = int(match["year"]), int(match["first"]), match["second"]
    if len(match["year"]) == 2:
        year += 2000 if year < 70 else 1900
    if second.isdigit():
        return (year, first, int(second)) if month_first else (year, int(second), first)
    named = (number for number, name in enumerate(_MONTHS, 1) if name.startswith(second))
    return year, next(named, 0), first


def _time(match: re.Match[str]) -> time | None:
    if not match["hour"]:
        return None
    hour, zone = int(match["hour"]), None
    if match["half"]:
        if not 1 <= hour <= 12:
            raise ValueError
        hour = hour % 12 + (12 if match["half"] == "pm" else 0)
    if match["zone"]:
        digits = re.sub(r"\D", "", match["zone"]).ljust(4, "0")
        offset = timedelta(hours=int(digits[:2]), minutes=int(digits[2:]))
        zone = timezone(-offset if match["zone"][0] == "-" else offset)
    return time(hour, int(match["minute"]), int(match["seconds"] or 0), tzinfo=zone)


@lru_cache(maxsize=20_000)
def number_readings(text: str) -> dict[Mark, Decimal]:
    """What the text is worth under each decimal mark that it fits."""
    digits = text.lower().replace("\N{MINUS SIGN}", "-")
    negative = digits.startswith("-")
    digits = _CURRENCY.sub("", digits.removeprefix("-"), count=1)
    if not negative and digits.startswith("-"):
        negative, digits = True, digits[1:]
    readings = {}
    for mark, pattern in _NUMBER.items():
        if match := pattern.fullmatch(digits):
            value = Decimal(re.sub(r"\D", "", match[1]) + "." + (match[2] or ""))
            if value >= LARGEST or len(match[2] or "") > 20:
                raise ValueError(f"{quoted(text)} has too many digits")
            readings[mark] = -value if negative else value
    if not readings:
        raise ValueError(f"{quoted(text)} is not a number")
    return readings


def parse_yes_no(text: str) -> bool:
    if (answer := _YES_NO.get(text.lower())) is None:
        raise ValueError(f"{quoted(text)} is neither yes nor no")
    return answer
