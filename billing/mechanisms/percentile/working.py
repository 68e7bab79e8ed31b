"""How a month's percentile was found, and priced."""

from datetime import date

from billing.rules.working import Audience, Figure, Monthly, PriceUsed, Sectioned, Working


class PercentileWorking(Working, Monthly, Sectioned):
    tariff: str
    minutes: int
    weights: dict[str, Figure]
    circuits: int
    expected: int
    present: int
    accepted: bool = False
    dropped: int
    percentile: Figure
    mbps: Figure
    at: str  # with its offset, which tells the two passes of a repeated hour apart
    hourly_kbps: tuple[int | None, ...]
    amount: Figure

    @property
    def peak(self) -> str:
        accepted = ", accepted as they are" if self.accepted else ""
        return (
            f"{self.present:,} of {self.expected:,} samples{accepted};"
            f" the highest {self.dropped:,} dropped leaves {self.mbps} Mbps, at {self.at}."
        )


class ByPortWorking(PercentileWorking):
    how = "percentile"

    counts: dict[date, int]
    ports: Figure
    kbps: Figure
    step: int
    steps_of: int
    formula: str
    price: Figure

    def sentence(self, audience: Audience) -> str:
        return (
            f"{self.price} x {self.ports} ports = {self.amount}. {self.peak} That is"
            f" {self.kbps} kbps a port, so step {self.step}, priced {self.formula}."
            f" Rule: {self.rule}{self.in_section}."
        )


class ByRateWorking(PercentileWorking, PriceUsed):
    how = "percentile"

    quantity: Figure
    unit: str
    commit: Figure = ""

    def sentence(self, audience: Audience) -> str:
        sum_ = f"{self.quantity} {self.unit} x {self.price} = {self.amount}"
        commit = f" The commit of {self.commit} Mbps is taken off." if self.commit else ""
        return f"{sum_}. {self.peak}{commit} {self.source} Rule: {self.rule}."
