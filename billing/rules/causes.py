"""What made a charge differ from its billing, and how that reads."""

from datetime import date
from enum import StrEnum

from pydantic import BaseModel, ConfigDict


class Event(StrEnum):
    """Stored by these names."""

    TOOK_EFFECT = "took effect"
    ENTERED = "was entered"
    AMENDED = "was amended"
    VOIDED = "was voided"
    RESTORED = "was restored"
    PUBLISHED = "was published"
    CHANGED = "was changed"
    REMOVED = "was removed"
    LOADED = "was loaded"


class Cause(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)

    subject: str  # Order A-4
    event: Event
    day: date | None = None
    # Where it counts from an earlier day than the one on which it happened.
    since: date | None = None
    # The model and the id of its page.
    record: str = ""
    id: int | None = None
    # As it was typed, and so only for staff.
    reason: str = ""
    # Another operator's order, whose reference could say who that is.
    is_rivals: bool = False
    # It is on days when the line was not the operator's, so even its dates are the rival's secret.
    is_apart: bool = False
    # What an operator reads in place of a name that may tell of another's contract.
    told_as: str = ""

    def sentence(self, *, for_staff: bool) -> str:
        if self.is_apart and not for_staff:
            return "The line's history has changed since the bill before."
        told_as = "Another order on the line" if self.is_rivals else self.told_as
        text = f"{self.subject if for_staff else told_as or self.subject} {self.event}"
        text += f" on {_day(self.day)}" if self.day else " since the bill before"
        text += f", with effect from {_day(self.since)}" if self.since else ""
        return f"{text} (reason: {self.reason})." if self.reason and for_staff else f"{text}."


def _day(day: date) -> str:
    return f"{day.day} {day:%b %Y}"
