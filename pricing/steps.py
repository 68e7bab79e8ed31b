"""What has been done to a price list, and by whom, as its history tells it."""

from datetime import datetime
from enum import StrEnum
from typing import NamedTuple

from django.contrib.auth.models import User

from pricing.models import PriceList

Status = PriceList.Status


class Step(StrEnum):
    DRAFTED = "Drafted"
    EDITED = "Edited"
    PROPOSED = "Proposed"
    SENT_BACK = "Sent back"
    WITHDRAWN = "Withdrawn"
    APPROVED = "Approved"
    MADE_FINAL = "Made final"


class StepTaken(NamedTuple):
    what: Step
    who: User | None
    when: datetime
    why: str


def steps_of(price_list: PriceList) -> list[StepTaken]:
    steps: list[StepTaken] = []
    for version in price_list.history.select_related("history_user").order_by("history_id"):
        who = version.history_user
        if version.status == Status.FINAL:
            what = Step.APPROVED if version.published_by_id else Step.MADE_FINAL
        elif version.status == Status.PROPOSED:
            what = Step.PROPOSED
        elif not steps:
            what = Step.DRAFTED
        elif steps[-1].what is not Step.PROPOSED:
            what = Step.EDITED
        else:
            what = Step.WITHDRAWN if who in drafters(steps) else Step.SENT_BACK
        steps.append(
            StepTaken(what, who, version.history_date, version.history_change_reason or "")
        )
    return steps


def drafters(steps: list[StepTaken]) -> set[User | None]:
    return {step.who for step in steps if step.what in (Step.DRAFTED, Step.PROPOSED)}


def sending_back(steps: list[StepTaken]) -> StepTaken | None:
    """If it was sent back, and has not been proposed since."""
    last = next((step for step in reversed(steps) if step.what is not Step.EDITED), None)
    return last if last and last.what is Step.SENT_BACK else None
