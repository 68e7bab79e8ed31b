"""How a renewal was worked out. An instalment has a commitment's working."""

from datetime import date

from pydantic import Field

from billing.rules.working import Audience, Figure, Working


class RenewalWorking(Working):
    how = "renewal"

    rule: str
    instalments: Figure
    percent: Figure
    years: int
    start: date = Field(alias="from")
    amount: Figure

    def sentence(self, audience: Audience) -> str:
        return (
            f"{self.instalments} of instalments x {self.percent}% = {self.amount},"
            f" {self.years} years from {self.start}. Rule: {self.rule}."
        )
