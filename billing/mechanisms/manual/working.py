"""Why staff put something on a bill."""

from billing.rules.working import Audience, Working


class ManualWorking(Working):
    how = "manual"

    reason: str

    def sentence(self, audience: Audience) -> str:
        return f"Entered by staff: {self.reason}"


class LateWorking(Working):
    how = "late"

    sum: str
    invoice: str

    def sentence(self, audience: Audience) -> str:
        return f"{self.sum}, as {self.invoice} was not paid when due. It is outside tax."
