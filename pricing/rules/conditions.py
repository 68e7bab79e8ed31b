"""The `when` and `unless` of a rule: tests on named variables. Nothing is run as code."""

import operator
import re
from collections.abc import Callable, Iterator
from datetime import date, time
from decimal import Decimal
from enum import Flag, auto
from functools import cached_property
from typing import Annotated, Any, ClassVar, NamedTuple, Protocol

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, PlainValidator

from wholesale.values.money import plain_number

Scalar = str | Decimal | date | time
# A variable may also stand for several names, as `set` does. None is "not given".
Value = Scalar | frozenset[str] | None

_PLACEHOLDER = re.compile(r"\{([^{}]*)\}")


class Variables(Protocol):
    def __getitem__(self, name: str, /) -> Value: ...


class BookTable(BaseModel):
    """A table in a book's TOML."""

    model_config = ConfigDict(extra="forbid", frozen=True)


def yes_no(truth: object) -> str:
    return "yes" if truth else "no"


def as_text(value: Value) -> str:
    return "" if value is None else plain_number(value) if type(value) is Decimal else str(value)


def _scalar(raw: Any) -> Scalar:
    if isinstance(raw, bool):
        return yes_no(raw)
    if isinstance(raw, int) or (isinstance(raw, Decimal) and raw.is_finite()):
        return Decimal(raw)
    if type(raw) in (str, date, time):
        return raw
    raise ValueError("give text, a number, a date or a time")


def listed(raw: Any) -> Any:
    return raw if isinstance(raw, list | tuple) else [raw]


# A fixed value, or "$name" for a variable's.
Operand = Annotated[Scalar, PlainValidator(_scalar)]
Operands = Annotated[tuple[Operand, ...], BeforeValidator(listed)]


def variable_in(operand: object) -> str | None:
    return operand[1:] if isinstance(operand, str) and operand.startswith("$") else None


def resolve(operand: Scalar, variables: Variables) -> Value:
    name = variable_in(operand)
    return operand if name is None else variables[name]


def placeholders(template: str) -> list[str]:
    return _PLACEHOLDER.findall(template)


def fill(template: str, variables: Variables) -> str:
    """`conn-{product}`"""
    return _PLACEHOLDER.sub(lambda match: as_text(variables[match[1]]), template)


_BOUNDS: dict[str, Callable[[Any, Any], bool]] = {
    "at_least": operator.ge,
    "at_most": operator.le,
    "above": operator.gt,
    "below": operator.lt,
}


class Check(BookTable):
    """All the parts that are given must hold. A variable with no value is equal to nothing."""

    one_of: Operands | None = Field(None, alias="is")
    none_of: Operands = Field((), alias="not")
    given: bool | None = None
    at_least: Operand | None = None
    at_most: Operand | None = None
    above: Operand | None = None
    below: Operand | None = None

    @cached_property
    def bounds(self) -> list[tuple[str, Scalar]]:
        return [(name, limit) for name in _BOUNDS if (limit := getattr(self, name)) is not None]

    def operands(self) -> list[Scalar]:
        return [*(self.one_of or ()), *self.none_of, *(limit for _, limit in self.bounds)]

    def passes(self, value: Value, variables: Variables) -> bool:
        if self.given is not None and self.given != (value is not None):
            return False
        if self.one_of is not None and not _among(value, self.one_of, variables):
            return False
        if self.none_of and _among(value, self.none_of, variables):
            return False
        for name, operand in self.bounds:
            limit = resolve(operand, variables)
            if value is None or limit is None or not _BOUNDS[name](value, limit):
                return False
        return True


def _among(value: Value, operands: tuple[Scalar, ...], variables: Variables) -> bool:
    if value is None:
        return False
    for operand in operands:
        other = resolve(operand, variables)
        if isinstance(other, frozenset):
            if not other.isdisjoint(value if isinstance(value, frozenset) else [value]):
                return True
        elif (other in value) if isinstance(value, frozenset) else (other == value):
            return True
    return False


def _flatten(raw: Any, prefix: str = "") -> Any:
    """TOML reads `old.set = "ip"` as nested tables; here the dotted name is the variable."""
    if not isinstance(raw, dict):
        return raw
    words = {"is", "not", "given", *_BOUNDS}
    checks = {}
    for name, test in raw.items():
        if not isinstance(test, dict):
            checks[prefix + name] = {"is": test}
            continue
        if own := {word: test[word] for word in test if word in words}:
            checks[prefix + name] = own
        checks |= _flatten({k: v for k, v in test.items() if k not in words}, f"{prefix}{name}.")
    return checks


def _product_first(condition: dict[str, Check]) -> dict[str, Check]:
    # Other variables can fail for want of a price, which must not hold up an unrelated product.
    certain = ("type", "set", "product", "old.set", "old.product")
    return dict(sorted(condition.items(), key=lambda test: test[0] not in certain))


Condition = Annotated[dict[str, Check], BeforeValidator(_flatten), AfterValidator(_product_first)]
# Any one of them will do.
Conditions = Annotated[tuple[Condition, ...], BeforeValidator(listed)]


def holds(conditions: Conditions, variables: Variables) -> bool:
    for condition in conditions:
        for name, check in condition.items():
            if not check.passes(variables[name], variables):
                break
        else:
            return True
    return False


def names_in(*groups: Conditions) -> Iterator[str]:
    for conditions in groups:
        for condition in conditions:
            for name, check in condition.items():
                yield name
                yield from filter(None, map(variable_in, check.operands()))


class Sight(Flag):
    """What a rule has in front of it, beyond the operator's terms, the prices and the day."""

    OTHER_LINES = auto()
    LINE = auto()
    HISTORY = auto()
    ORDER = auto()


AT_ACCOUNT = Sight.OTHER_LINES
# One of many lines that are counted together, without a look at their orders.
AT_COUNTED_LINE = AT_ACCOUNT | Sight.LINE
AT_LINE = AT_COUNTED_LINE | Sight.HISTORY
AT_ORDER = AT_LINE | Sight.ORDER


class Question(NamedTuple):
    """What one key of a rule or a value asks, and what is in sight when it does."""

    key: str
    sight: Sight
    conditions: Conditions = ()
    operands: tuple[Scalar, ...] = ()

    @classmethod
    def of_template(cls, key: str, sight: Sight, template: str) -> "Question":
        return cls(key, sight, (), tuple(f"${name}" for name in placeholders(template)))

    def names(self) -> set[str]:
        return {*names_in(self.conditions), *filter(None, map(variable_in, self.operands))}


class Conditional(BookTable):
    # What its `when` and `unless` can see. Alone, it selects some of an operator's lines.
    sight: ClassVar[Sight] = AT_COUNTED_LINE

    when: Conditions = ({},)
    unless: Conditions = ()

    def applies(self, variables: Variables) -> bool:
        return holds(self.when, variables) and not holds(self.unless, variables)

    def might_apply(self, known: dict[str, Value]) -> bool:
        """False only where the variables that are known rule it out, whatever the others are."""

        def decided(name: str, check: Check) -> bool | None:
            needed = [name, *filter(None, map(variable_in, check.operands()))]
            return check.passes(known[name], known) if all(n in known for n in needed) else None

        possible = any(
            all(decided(*test) is not False for test in condition.items())
            for condition in self.when
        )
        return possible and not any(
            all(decided(*test) for test in condition.items()) for condition in self.unless
        )

    def parts(self) -> list["Conditional"]:
        """Any selections of lines inside it."""
        return []

    def questions(self) -> Iterator[Question]:
        """All that it asks. A rule adds those of its own keys."""
        yield Question("when", self.sight, self.when)
        yield Question("unless", self.sight, self.unless)
        for key in type(self).model_fields:
            if isinstance(part := getattr(self, key), Conditional):
                yield Question(key, part.sight, part.when + part.unless)

    def reads(self) -> set[str]:
        """The variables that it asks for."""
        return {name for question in self.questions() for name in question.names()}


def _as_when(raw: Any) -> Any:
    spelled_out = isinstance(raw, dict) and raw and set(raw) <= {"when", "unless"}
    return raw if spelled_out or isinstance(raw, Conditional) else {"when": raw}


# Some of an operator's lines: a condition, or a table with `when` and `unless`.
Selection = Annotated[Conditional, BeforeValidator(_as_when)]
