"""How compensation for a delay was worked out."""

from datetime import date

from billing.rules.working import Audience, Figure, PriceUsed, Working


class DelayWorking(Working, PriceUsed):
    how = "delay"

    # One or the other.
    order: str = ""
    fault: str = ""
    # The days are counted after the first, up to and including the second.
    after: date
    through: date
    workdays: bool = True
    holidays: tuple[date, ...] = ()  # the weekdays among them that are not working days
    counted: int
    allowed: int = 0
    paused: int = 0
    most: int | None = None  # where it limited the days
    days: int
    amount: Figure
    rule: str

    @property
    def unit(self) -> str:
        return "working days" if self.workdays else "days"

    @property
    def subject(self) -> str:
        return f"Fault {self.fault}" if self.fault else f"Order {self.order}"

    @property
    def events(self) -> tuple[str, str]:
        return ("reported", "restored") if self.fault else ("promised", "effective")

    def sentence(self, audience: Audience) -> str:
        first, last = self.events
        steps = [f"{self.counted} {self.unit if self.counted != 1 else self.unit[:-1]}"]
        steps += [f"less {self.allowed} allowed"] * bool(self.allowed)
        steps += [f"less {self.paused} paused"] * bool(self.paused)
        steps += [f"at most {self.most}"] * bool(self.most)
        return (
            f"{self.rate} x {self.days} days, paid to the operator = {self.amount}. {self.subject},"
            f" {first} {self.after} and {last} {self.through}: {', '.join(steps)}."
            f" {self.source} Rule: {self.rule}."
        )
