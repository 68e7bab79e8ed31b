"""How a promotion's rebate or clawback was worked out."""

from datetime import date

from billing.rules.working import Audience, Figure, Working


class _OfPromotion(Working):
    promotion: str
    amount: Figure


class RebateWorking(_OfPromotion):
    how = "rebate"

    parts: tuple[str, ...]
    most: Figure = ""
    order: str
    day: date

    def sentence(self, audience: Audience) -> str:
        most = f", at most {self.most}" if self.most else ""
        return (
            f"{' + '.join(self.parts)}{most}, given back: {self.amount}. Order"
            f" {self.order}, effective {self.day}. Promotion {self.promotion}."
        )


class RetentionWorking(_OfPromotion):
    how = "retention"

    period: str

    def sentence(self, audience: Audience) -> str:
        stay = f"a line that stayed with the operator from {self.period}"
        return f"{self.amount} for {stay}. Promotion {self.promotion}."


class TiersWorking(_OfPromotion):
    how = "tiers"

    month: str
    usage: Figure
    tiers: tuple[str, ...]
    ports: Figure
    tiered: Figure

    def sentence(self, audience: Audience) -> str:
        return (
            f"({' + '.join(self.tiers)}) / 1000 x {self.ports} ports = {self.tiered},"
            f" less the usage charge of {self.usage} for {self.month} ="
            f" {self.amount}. Promotion {self.promotion}."
        )


class ClawbackWorking(_OfPromotion):
    how = "clawback"

    order: str
    day: date
    # Left out where another operator ceased it.
    ceased: date | None = None
    after: int | None = None
    days: int
    leavers: int
    rebated: int
    percent: Figure
    due: date
    # Then `order` is the one by which the operator took the line over.
    novated: bool = False

    def sentence(self, audience: Audience) -> str:
        line = f"The line of order {self.order}, effective {self.day}"
        share = f"{self.leavers:,} of {self.rebated:,} rebated lines left early,"
        share += f" which is over {self.percent}%"
        if self.novated:
            line = f"The line taken over by order {self.order}, rebated from {self.day}"
            share = f"Over {self.percent}% of the lines rebated under that contract left early"
        left = f"left inside its {self.days} days"
        if self.ceased:
            left = f"was ceased on {self.ceased}, after {self.after} of {self.days} days"
        return (
            f"{self.amount}. {line}, {left}. {share}. Promotion {self.promotion}, due {self.due}."
        )
