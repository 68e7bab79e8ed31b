"""A charge's working: the inputs of its arithmetic, from which it explains itself.

Each `how` has a frozen record, in its mechanism's package. The ledger stores a record as JSON under
its fields' names, so a name never changes and a new field has a default.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import date
from enum import Enum, auto
from functools import cache
from typing import Any, ClassVar, Self

from pydantic import BaseModel, ConfigDict, field_serializer, field_validator

from billing.rules.causes import Cause
from billing.rules.charges import StoredWorking

# A number as it is printed, with the decimals that it was billed with.
Figure = str


class Audience(Enum):
    STAFF = auto()
    OPERATOR = auto()
    # One that is charged for losing a line. The order is its rival's, and could say who that is.
    LOSING_OPERATOR = auto()


class WorkingPart(BaseModel):
    """Fields that several kinds of working share."""

    model_config = ConfigDict(frozen=True, extra="forbid", populate_by_name=True, defer_build=True)

    @classmethod
    def read(cls, stored: "WorkingPart | Mapping[str, Any]") -> Self:
        if isinstance(stored, cls):
            return stored
        values = stored.stored() if isinstance(stored, WorkingPart) else stored
        return cls.model_validate({key: values[key] for key in _keys(cls)[0] & values.keys()})

    def stored(self) -> StoredWorking:
        return self.model_dump(mode="json", by_alias=True, exclude_defaults=True)


@cache
def _keys(kind: type[WorkingPart]) -> tuple[set[str], set[str]]:
    """All that it stores, and those that it needs."""
    fields = {field.alias or name: field for name, field in kind.model_fields.items()}
    return set(fields), {key for key, field in fields.items() if field.is_required()}


class Working(WorkingPart):
    """A subclass that sets `how` is thereby known. Two may share one, if they need other keys."""

    how: ClassVar[str]
    kinds: ClassVar[dict[str, list[type["Working"]]]] = defaultdict(list)

    # Why it corrects an earlier bill, or comes `afresh` for days that an earlier bill covered.
    causes: tuple[Cause, ...] = ()
    afresh: bool = False

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if "how" in vars(cls):
            Working.kinds[cls.how].append(cls)

    def sentence(self, audience: Audience) -> str:
        raise NotImplementedError

    def explanation(self, audience: Audience) -> str:
        why = (cause.sentence(for_staff=audience is Audience.STAFF) for cause in self.causes)
        afresh = ["Charged afresh for an earlier month."] if self.afresh else []
        return " ".join([self.sentence(audience), *afresh, *why])

    def prices(self) -> Iterator["PriceUsed"]:
        """The rows of the price list on which it rests."""
        if isinstance(self, PriceUsed):
            yield self

    @property
    def uses_sample(self) -> bool:
        return any(price.sample for price in self.prices())

    @property
    def current(self) -> "tuple[Working, ...]":
        """What is owed as of this charge."""
        return (self,)

    def stored(self) -> StoredWorking:
        return {"how": self.how, **super().stored()}


def read_working(stored: Working | Mapping[str, Any]) -> Working:
    if isinstance(stored, Working):
        return stored
    *others, last = Working.kinds.get(stored["how"]) or _unknown(stored["how"])
    return next((kind for kind in others if _keys(kind)[1] <= stored.keys()), last).read(stored)


def _unknown(how: str) -> list[type[Working]]:
    raise KeyError(f"no mechanism has a working called {how!r}")


class Sectioned(WorkingPart):
    section: str = ""

    @property
    def in_section(self) -> str:
        return f", section {self.section}" if self.section else ""


class Monthly(WorkingPart):
    rule: str
    month: str  # 2018-07


class PriceUsed(Sectioned):
    price: Figure
    item: str
    row: date
    when: str = ""
    sample: bool = False
    private: bool = False
    share: str = ""  # of the price, as in `/12` or ` x 3`
    times: tuple[Figure, ...] = ()

    @property
    def rate(self) -> str:
        """`23.00`, `1750.00/4 x 2`"""
        return self.price + self.share + "".join(f" x {factor}" for factor in self.times)

    @property
    def row_name(self) -> str:
        return f"{self.item} ({self.when})" if self.when else self.item

    @property
    def source(self) -> str:
        sample = ", a sample amount" if self.sample else ""
        price = "Private price" if self.private else "Price"
        return f"{price}: {self.row_name} from {self.row}{self.in_section}{sample}."


class OfOrder(WorkingPart):
    order: str
    day: date
    rule: str

    def origin(self, audience: Audience) -> str:
        is_hidden = audience is Audience.LOSING_OPERATOR
        cause = "The line moved away" if is_hidden else f"Order {self.order}"
        return f"{cause}, effective {self.day}. Rule: {self.rule}."


class CorrectionWorking(Working):
    how = "correction"

    owed: Figure
    billed: Figure
    invoice: str
    amount: Figure
    now: tuple[Working, ...]
    credited: Figure = ""

    @field_validator("now", mode="plain")
    @classmethod
    def _read_parts(cls, parts: Any) -> tuple[Working, ...]:
        return tuple(read_working(part) for part in parts)

    @field_serializer("now")
    def _store_parts(self, parts: tuple[Working, ...]) -> list[StoredWorking]:
        return [part.stored() for part in parts]

    @property
    def current(self) -> tuple[Working, ...]:
        return self.now

    def prices(self) -> Iterator[PriceUsed]:
        return (price for part in self.now for price in part.prices())

    def sentence(self, audience: Audience) -> str:
        sum_ = f"{self.owed} owed less {self.billed} billed on {self.invoice}"
        if self.credited:
            sum_ += f", with {self.credited} left to the credit that staff gave"
        now = " ".join(part.sentence(audience) for part in self.now)
        return f"Correction: {sum_} = {self.amount}. {now or 'Nothing is owed for it any more.'}"


class CreditWorking(Working):
    how = "credit"

    invoice: str
    reason: str
    void: bool = False

    def sentence(self, audience: Audience) -> str:
        what = "Credit taken back" if self.void else "Credited by staff"
        return f"{what} against {self.invoice}: {self.reason}"
