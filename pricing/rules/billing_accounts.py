"""Which of an operator's billing accounts a charge belongs to, where its line does not say."""

from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from pricing.rules.conditions import Conditional, Selection, listed
from pricing.rules.declarations import Fact
from pricing.rules.here import Checker
from pricing.rules.measures import Measure
from pricing.rules.mechanisms import NamedRule
from pricing.rules.usage import Percentile
from wholesale.values.codes import CODE, CODE_HELP, fold
from wholesale.values.problems import quoted, unknown


class _AccountFact(Fact):
    def stored(self, text: str) -> str:
        if not CODE.fullmatch(code := fold(text)):
            raise ValueError(f"{quoted(text)} cannot name a billing account. {CODE_HELP}")
        return code


# Every book has it, unless it gives the name a meaning of its own.
BILLING_ACCOUNT = _AccountFact(
    name="account",
    type="text",
    label="Billing account",
    help="For a line that goes on an invoice of its own. A new name makes an account.",
)


class BillingAccountRule(NamedRule):
    """The first that takes a charge gives it its account. It is read on the charge's first day."""

    is_billed = False

    account: Annotated[str, Field(pattern=f"^{CODE.pattern}$")]
    # It takes every charge on these lines,
    lines: Selection | None = None
    # and these usage tariffs, with their discounts and rebates,
    usage: Annotated[tuple[str, ...], BeforeValidator(listed)] = ()
    # and these measures,
    measures: Annotated[tuple[str, ...], BeforeValidator(listed)] = ()
    # and every charge of these price items.
    price_items: Annotated[tuple[str, ...], BeforeValidator(listed)] = ()

    @model_validator(mode="after")
    def _takes_something(self) -> Self:
        if not (self.lines or self.usage or self.measures or self.price_items):
            raise ValueError("give lines, usage or price_items, or else measures")
        return self

    def parts(self) -> list[Conditional]:
        return [self.lines] if self.lines else []

    def check(self, checker: Checker) -> None:
        tariffs = [tariff.code for tariff in checker.book.rules(Percentile)]
        for code in self.usage:
            if code not in tariffs:
                raise ValueError(unknown("usage tariff", code, tariffs))
        measures = checker.book.rules(Measure)
        for code in self.measures:
            if code not in (known := [measure.code for measure in measures]):
                raise ValueError(unknown("measure", code, known))
        for code in self.price_items:
            checker.item(code)
            for banded in (one for one in measures if one.bands and code in one.items()):
                raise ValueError(
                    f"{code} is one band of a charge: name {banded.code} in `measures`"
                )
