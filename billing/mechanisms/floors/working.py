"""How a charge for committed homes was worked out."""

from billing.mechanisms.counted.working import CountedWorking
from billing.rules.charges import StoredWorking


class CommitmentWorking(CountedWorking):
    how = "commitment"

    sheet: tuple[tuple[str, str], ...]  # how the homes were counted, as label and value

    @classmethod
    def fields_for_a_count(cls, sheet: list[list[str]]) -> StoredWorking:
        return {"how": cls.how, "sheet": sheet}
