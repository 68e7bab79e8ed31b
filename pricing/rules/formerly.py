"""What a product, an item, a set or a variable was before it changed.

Each of those has one place in a book, where it stands as it was last changed. A `[[formerly]]`
table stands in for it on earlier days.
"""

from functools import cached_property
from typing import Annotated, Any, Self

from pydantic import Field, TypeAdapter, model_validator

from pricing.rules.conditions import BookTable
from pricing.rules.days import Day, InForce
from pricing.rules.declarations import Fact, TermType
from pricing.rules.values import AnyDerivedValue

FORMERLY = "formerly"


class ProductTraits(BookTable):
    """All of a product that rules can ask about."""

    set: str
    rent_free: bool = False
    attributes: dict[str, str] = {}


class ItemTraits(BookTable):
    per: Annotated[str, Field(min_length=1, max_length=30)]


class SetTraits(BookTable):
    includes: tuple[str, ...] = ()


CATALOGUE: dict[str, Any] = {"set": SetTraits, "product": ProductTraits, "item": ItemTraits}
VARIABLES: dict[str, Any] = {"fact": Fact, "term": TermType, "value": AnyDerivedValue}


class Formerly(InForce):
    name: str  # `product fast`
    last_day: Day = Field(alias="to")
    was: dict[str, Any]

    @model_validator(mode="after")
    def _is_of_something(self) -> Self:
        if self.table not in CATALOGUE | VARIABLES or not self.code:
            kinds = ", ".join(CATALOGUE | VARIABLES)
            raise ValueError(f"name it by its kind ({kinds}) and its code, as in 'product fast'")
        self.traits  # noqa: B018 - reading it checks it
        return self

    @property
    def table(self) -> str:
        return self.name.partition(" ")[0]

    @property
    def code(self) -> str:
        return self.name.partition(" ")[2]

    @cached_property
    def traits(self) -> Any:
        if self.table in CATALOGUE:
            return CATALOGUE[self.table].model_validate(self.was)
        return TypeAdapter(VARIABLES[self.table]).validate_python(self.was | {"name": self.code})
