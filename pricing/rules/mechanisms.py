"""The rules by which lines and orders are charged or refused."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Annotated, ClassVar, Literal

from pydantic import BeforeValidator, Field

from pricing.rules.conditions import (
    AT_ACCOUNT,
    AT_COUNTED_LINE,
    AT_LINE,
    AT_ORDER,
    Check,
    Conditional,
    Conditions,
    Operand,
    Operands,
    Question,
    Selection,
    Sight,
    Variables,
    holds,
    listed,
)
from pricing.rules.days import InForce
from pricing.rules.here import Catalogue, Checker
from pricing.rules.kinds import Kind
from pricing.rules.prices import Item


class NamedRule(Conditional, InForce):
    """Its name is quoted in the explanation of every charge that it makes."""

    sight: ClassVar[Sight] = AT_ACCOUNT
    # Whether it makes charges, and so needs a package in `billing.mechanisms`.
    is_billed: ClassVar[bool] = True

    name: Annotated[str, Field(min_length=1, max_length=100)]

    @property
    def source(self) -> str:
        """The name under which the ledger keeps its charges, if it rates a whole account."""
        return ""

    def applies(self, variables: Variables) -> bool:
        if self.is_dated:
            day = variables["effective"]
            if not (isinstance(day, date) and self.period.includes(day)):
                return False
        return super().applies(variables)

    def questions(self) -> Iterator[Question]:
        yield from super().questions()
        if self.is_dated:
            # Its days are a test like any other, so the days on which it turns follow from them.
            within = Check.model_validate({"at_least": self.first_day, "at_most": self.last_day})
            yield Question("days", self.sight, ({"effective": within},))

    def items(self) -> list[str]:
        """The price items that it names outright."""
        return []

    def numbers(self) -> tuple[Operand, ...]:
        """Its operands that must be numbers."""
        return ()

    def suits(self, item: Item) -> bool:
        """Whether it can charge an item with that unit."""
        return True

    def check(self, checker: Checker) -> None:
        """Raises ValueError for whatever is wrong with it, beyond its variables and its items."""


class ChargeRule(NamedRule):
    item: str
    quantity: Operand = "$quantity"
    # Further factors. If one is 0 or has no value, there is no charge.
    times: Operands = ()
    # A price row's `when` reads the variable of the same name, unless this says otherwise.
    select: dict[str, Operand] = {}

    def numbers(self) -> tuple[Operand, ...]:
        return self.quantity, *self.times

    def questions(self) -> Iterator[Question]:
        yield from super().questions()
        yield Question.of_template("item", self.sight, self.item)
        yield Question("quantity", self.sight, (), (self.quantity,))
        yield Question("times", self.sight, (), self.times)
        yield Question("select", self.sight, (), tuple(self.select.values()))


class Rental(ChargeRule):
    """Every rule that applies to a line on a day adds its item."""

    sight = AT_LINE

    item: str = "{product}"
    billed: Operand = "monthly"  # or "quarterly" or "yearly"
    # On the first bill after its interval, and not on the first bill inside it.
    in_arrears: bool = False
    # Each day then costs this share of the yearly price, however long its month or its year is.
    days_in_year: Annotated[int, Field(ge=360, le=366)] | None = None
    # At month-end, a line pays the whole month if it was in service on the last day before it.
    counted: Literal["daily", "month-end"] = "daily"

    @property
    def is_plain(self) -> bool:
        """Whether each month's bill has all of that month's days, and no others."""
        return (self.billed, self.counted, self.in_arrears) == ("monthly", "daily", False)

    def questions(self) -> Iterator[Question]:
        yield from super().questions()
        yield Question("billed", self.sight, (), (self.billed,))

    def suits(self, item: Item) -> bool:
        return item.can_be_rented

    def check(self, checker: Checker) -> None:
        billed = checker.expect_one_of("billed", self.billed, ("monthly", "quarterly", "yearly"))
        if not self.might_apply({"type": None}):
            raise ValueError("it can never match: a rental asks about a line, which has no type")
        if self.counted == "month-end" and billed != {"monthly"}:
            raise ValueError("a rental that is counted at month-end is billed monthly")
        # The month in which it changed would otherwise be paid for in both ways, or in neither.
        if (day := self.period.start).day != 1 and any(
            (other.name, other.period.end) == (self.name, day) and other.counted != self.counted
            for other in checker.book.rules(Rental)
        ):
            raise ValueError("the way that it is counted can change only on a month's first day")


class OneOff(ChargeRule):
    """Every rule that applies to an order adds its item, at the effective date's price."""

    sight = AT_ORDER

    kind: Kind
    # Where one of these holds, the charge stands and a rebate of the same amount stands beside it.
    given_back: Conditions = ()
    # Another item. On a day for which that has a lower price, the order pays that price.
    capped_by: str = ""
    # Where one of these holds, the operator pays nothing, and the charge is listed for staff.
    end_user_pays: Conditions = ()

    def questions(self) -> Iterator[Question]:
        yield from super().questions()
        yield Question("given_back", self.sight, self.given_back)
        yield Question("end_user_pays", self.sight, self.end_user_pays)

    def items(self) -> list[str]:
        return [self.capped_by] if self.capped_by else []

    def is_end_users(self, variables: Variables) -> bool:
        return holds(self.end_user_pays, variables)

    def suits(self, item: Item) -> bool:
        return item.months is None


class MinimumPeriod(NamedRule):
    """The first rule that applies to a line as it leaves says how long it was bound.

    It asks about the line that is left, and the order by which it is left.
    """

    sight = AT_ORDER

    months: Operand
    transfer: Literal["ends", "carries-over"] = "ends"
    # Orders that start a new period and owe nothing for the old one.
    restarted_by: Conditions = ()
    # Orders that, inside the period, owe a year of the old product's rental less the new one's.
    difference_owed_by: Conditions = ()
    # On leaving: all its rentals for the days left, or its product's for the months not billed.
    owed: Literal["days-left", "months-not-billed"] = "days-left"
    # How much of that it owes.
    percent: Operand = Decimal(100)

    def numbers(self) -> tuple[Operand, ...]:
        return self.months, self.percent

    def questions(self) -> Iterator[Question]:
        yield from super().questions()
        yield Question("months", self.sight, (), (self.months,))
        yield Question("percent", self.sight, (), (self.percent,))
        yield Question("restarted_by", self.sight, self.restarted_by)
        yield Question("difference_owed_by", self.sight, self.difference_owed_by)

    def check(self, checker: Checker) -> None:
        if isinstance(self.months, Decimal) and self.months not in range(1201):
            raise ValueError("months must be a whole number from 0 to 1,200")
        if isinstance(self.percent, Decimal) and not 0 <= self.percent <= 100:
            raise ValueError("percent must be from 0 to 100")


class Notice(NamedRule):
    """A cease waits for the end of the month that is so many months after it was ordered."""

    # Which lines are in service depends on their notice, so a notice cannot depend on that.
    sight = AT_ORDER & ~Sight.OTHER_LINES
    is_billed = False

    months: Annotated[int, Field(ge=0, le=120)]


class LargerProduct(NamedRule):
    """A line that changes product during a day stands that whole day at the larger."""

    is_billed = False

    # The attribute by which products are compared.
    by: Annotated[str, Field(pattern=r"^\$product\.")]

    def numbers(self) -> tuple[Operand, ...]:
        return (self.by,)

    def questions(self) -> Iterator[Question]:
        yield from super().questions()
        yield Question("by", AT_COUNTED_LINE, (), (self.by,))

    def check(self, checker: Checker) -> None:
        # A service's orders are replayed from the book alone, with no terms in sight.
        if self.when != ({},) or self.unless:
            raise ValueError("it holds for every operator, so it takes no `when` or `unless`")

    def size_of(self, product: str, book: Catalogue) -> Decimal | None:
        size = book.known_of(product).get(self.by[1:])
        return size if isinstance(size, Decimal) else None


class _Objection(NamedRule):
    is_billed = False
    sight = AT_ORDER

    reason: str
    column: str = ""
    # Whether it judges go-live lines as well as orders.
    go_live: bool = False

    def questions(self) -> Iterator[Question]:
        yield from super().questions()
        yield Question.of_template("reason", self.sight, self.reason)


class Refusal(_Objection):
    """The order is turned down."""


class Caution(_Objection):
    """The order is taken, and billed as it stands, but whoever enters it is warned."""


class TermsRefusal(NamedRule):
    """Judges an operator on each day on which one of `terms` changes, and its lines from then."""

    is_billed = False

    terms: Annotated[tuple[str, ...], BeforeValidator(listed)]
    any_line: Selection | None = None
    reason: str

    def parts(self) -> list[Conditional]:
        return [self.any_line] if self.any_line else []

    def questions(self) -> Iterator[Question]:
        yield from super().questions()
        yield Question("terms", self.sight, (), tuple(f"${term}" for term in self.terms))
        sight = AT_COUNTED_LINE if self.any_line else self.sight
        yield Question.of_template("reason", sight, self.reason)

    def check(self, checker: Checker) -> None:
        for term in sorted(self.terms):
            checker.expect_term(term)


class Suspendable(NamedRule):
    """An open order to which this applies can be suspended, once."""

    sight = AT_ORDER
    is_billed = False

    most_workdays: Annotated[int, Field(gt=0, le=1000)]
    not_within_workdays: Annotated[int, Field(ge=0, le=1000)] = 0
