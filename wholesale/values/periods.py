"""Runs of days. A period includes its start and excludes its end."""

import calendar
import re
from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

DAY = timedelta(days=1)

# Dates outside these are typing mistakes. They also stand for "always" in comparisons.
EARLIEST = date(1970, 1, 1)
LATEST = date(2200, 1, 1)


class Period(NamedTuple):
    start: date
    end: date = LATEST

    @classmethod
    def between(cls, start: date, end: date | None) -> "Period":
        """From stored columns, where no end means that it goes on."""
        return cls(start, end or LATEST)

    @classmethod
    def through(cls, first: date, last: date | None) -> "Period":
        """From a first and a last day, as price lists write them."""
        return cls(first, last + DAY if last else LATEST)

    @property
    def days(self) -> int:
        return (self.end - self.start).days

    @property
    def last_day(self) -> date:
        return self.end - DAY

    @property
    def stored_end(self) -> date | None:
        return None if self.end == LATEST else self.end

    def includes(self, day: date) -> bool:
        return self.start <= day < self.end

    def overlap(self, other: "Period") -> "Period | None":
        start, end = max(self.start, other.start), min(self.end, other.end)
        return Period(start, end) if start < end else None

    def split_at(self, days: Iterable[date]) -> list["Period"]:
        cuts = sorted({self.start, self.end, *filter(self.includes, days)})
        return [Period(start, end) for start, end in pairwise(cuts)]

    def each_day(self) -> Iterator[date]:
        return (self.start + timedelta(days=offset) for offset in range(self.days))

    def __str__(self) -> str:
        if self.end == LATEST:
            return f"from {self.start}"
        return f"{self.start} to {self.last_day}"


@lru_cache(maxsize=10_000)
def add_months(day: date, months: int) -> date:
    """The same day some months on, or that month's last day where it is missing."""
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, calendar.monthrange(year, month + 1)[1]))


def months_between(start: date, end: date) -> int:
    """Whole months: the most that `add_months` can add to `start` without passing `end`."""
    months = (end.year - start.year) * 12 + end.month - start.month
    return months - (add_months(start, months) > end)


@lru_cache(maxsize=10_000)
def month_of(day: date) -> Period:
    start = day.replace(day=1)
    return Period(start, add_months(start, 1))


@lru_cache(maxsize=10_000)
def quarter_of(day: date) -> Period:
    start = date(day.year, day.month - (day.month - 1) % 3, 1)
    return Period(start, add_months(start, 3))


@lru_cache(maxsize=10_000)
def year_of(day: date) -> Period:
    return Period(date(day.year, 1, 1), date(day.year + 1, 1, 1))


def months_in(period: Period) -> Iterator[Period]:
    """Each whole calendar month that the period touches."""
    month = month_of(period.start)
    while month.start < period.end and period.days > 0:
        yield month
        month = month_of(month.end)


def day_name(day: date) -> str:
    """`1 March 2027`"""
    return f"{day.day} {day:%B %Y}"


def parse_month(text: str) -> date:
    """The first day of a month written as `2018-07`."""
    match = re.fullmatch(r"([0-9]{4})-([0-9]{2})", text.strip())
    if not match or not 1 <= int(match[2]) <= 12 or not EARLIEST.year < int(match[1]) < 2199:
        raise ValueError(f"{text!r} is not a month such as 2018-07")
    return date(int(match[1]), int(match[2]), 1)
