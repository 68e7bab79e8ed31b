"""The facts and terms that a book declares."""

from datetime import date
from decimal import Decimal, InvalidOperation
from functools import cached_property
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from pricing.rules.conditions import BookTable, Operand, Operands, Scalar, as_text, yes_no
from wholesale.tables.cells import parse_moment, parse_yes_no
from wholesale.values.codes import fold
from wholesale.values.problems import quoted

Name = Annotated[str, Field(pattern=r"^[a-z][a-z0-9_-]{0,59}$")]
# A term's row holds until the next, so ending one takes a row that says this.
NO_VALUE = "none"


class Declared(BookTable):
    name: Name
    label: str = ""
    help: str = ""
    type: Literal["choice", "yes-no", "number", "whole", "date", "text", "area"] = "choice"
    choices: Operands = ()
    # Words that stand for values, as yes may for 1.
    words: dict[str, Operand] = {}
    least: Decimal = Decimal(0)
    most: Decimal | None = None
    default: Operand | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.type == "choice" and not self.choices:
            raise ValueError("give its choices, or another type")
        if self.default is not None:
            self.stored(as_text(self.default))
        return self

    @property
    def title(self) -> str:
        return self.label or fold(self.name).replace("-", " ").capitalize()

    @cached_property
    def _stored_default(self) -> str:
        return self.stored(as_text(self.default))

    @property
    def is_numeric(self) -> bool:
        return self.type in ("number", "whole")

    @property
    def all_words(self) -> list[str]:
        """What may be typed in place of a value."""
        return list(self.words)

    def stored(self, text: str) -> str:
        """The one spelling in which a value is kept. Raises ValueError if it is not allowed."""
        if text.lower() in self.words:
            text = as_text(self.words[text.lower()])
        elif text.lower() in self.all_words:
            return NO_VALUE
        if self.type == "area":
            return text.lower()
        if self.type == "yes-no":
            return yes_no(parse_yes_no(text))
        if self.type == "date":
            return parse_moment(text)[0].isoformat()
        if self.is_numeric:
            text = as_text(self._number(text))
        if not self.choices:
            return text
        choices = [as_text(choice) for choice in self.choices]
        for choice in choices:
            if fold(choice) == fold(text):
                return choice
        if self.type == "text":
            return text  # Its choices are the usual spellings, and not the only ones.
        raise ValueError(f"{quoted(text)} is not one of {', '.join(choices)}")

    def value(self, stored: str | None) -> Scalar | None:
        if stored == NO_VALUE and self.is_numeric:
            stored = None
        if stored is None and self.default is None:
            return "no" if self.type == "yes-no" else None
        if stored is None:
            stored = self._stored_default
        if self.is_numeric:
            return Decimal(stored)
        return date.fromisoformat(stored) if self.type == "date" else stored

    def _number(self, text: str) -> Decimal:
        try:
            number = Decimal(text.removesuffix("%"))
        except InvalidOperation:
            raise ValueError(f"{quoted(text)} is not a number") from None
        if not number.is_finite() or abs(number.adjusted()) > 20:
            raise ValueError(f"{quoted(text)} is not a number that can be used")
        if self.type == "whole" and number != number.to_integral_value():
            raise ValueError(f"{text} is not a whole number")
        if number < self.least:
            raise ValueError(f"{text} is under {self.least}")
        if self.most is not None and number > self.most:
            raise ValueError(f"{text} is over {self.most}")
        return number


class Fact(Declared):
    """A further column of an order or a go-live line."""

    # A service keeps its facts until an order gives new ones. An order's are for that order alone.
    of: Literal["service", "order"] = "service"
    # A migration that gives this fact comes from outside the book, and so starts a service.
    starts_service: bool = False


class TermType(Declared):
    """Something that can be agreed with an operator, from a date."""

    # A change that comes sooner than this after the last is refused.
    locked_months: Annotated[int, Field(ge=0, le=1200)] = 0

    @property
    def all_words(self) -> list[str]:
        can_end = self.is_numeric and self.default is None and NO_VALUE not in self.words
        return [*self.words, *[NO_VALUE] * can_end]


TAX_TERM = TermType(
    name="tax", choices=("standard", "reverse-charge", "exempt"), default="standard"
)
CLAWBACK_TERM = TermType(name="clawback", choices=("recover", "waive"), default="recover")
# It has no default: without it, the provider's own days apply.
PAYMENT_DAYS_TERM = TermType(
    name="payment-days",
    help="Days from an invoice's date until it is due.",
    type="whole",
    most=Decimal(365),
)
# A line with the plan `intro` rents at `<product>-intro`. A promotion grants it, or a go-live row.
PRICE_PLAN = Fact(name="price_plan", type="text")
