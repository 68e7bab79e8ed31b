"""The days on which a table of a book is in force."""

from datetime import date
from functools import cached_property
from typing import Annotated, Self

from pydantic import Field, model_validator

from pricing.rules.conditions import BookTable
from wholesale.values.periods import DAY, EARLIEST, LATEST, Period, day_name

ALWAYS = Period(EARLIEST, LATEST)

# Strict, or a number would be read as seconds since 1970.
Day = Annotated[date, Field(strict=True)]


class InForce(BookTable):
    """Tables of one kind and name, on days that do not overlap, are versions of one another."""

    first_day: Day | None = Field(None, alias="from")
    last_day: Day | None = Field(None, alias="to")

    @model_validator(mode="after")
    def _has_days(self) -> Self:
        for day in filter(None, (self.first_day, self.last_day)):
            if not EARLIEST < day < LATEST - DAY:
                raise ValueError(f"{day} is not a day that can be billed")
        if self.period.days <= 0:
            raise ValueError(f"it ends on {self.last_day}, before it starts on {self.first_day}")
        return self

    @cached_property
    def period(self) -> Period:
        return Period.through(self.first_day or EARLIEST, self.last_day)

    @cached_property
    def is_dated(self) -> bool:
        return self.period != ALWAYS

    def is_in_force(self, day: date) -> bool:
        return not self.is_dated or self.period.includes(day)


def days_in_words(days: Period) -> str:
    """`from 1 March 2027`, `until 30 June 2027`, both, or `on all days`."""
    first = f"from {day_name(days.start)}" if days.start > EARLIEST else ""
    last = f"{'to' if first else 'until'} {day_name(days.last_day)}" if days.stored_end else ""
    return f"{first} {last}".strip() or "on all days"
