"""Where an operator stands against each minimum and target, while there is time to meet it.

The outcome is the bill's own arithmetic, with no orders beyond those completed so far.
"""

import math
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Any

from billing.ledger.scope import Scope
from billing.mechanisms.account import Account
from billing.mechanisms.measures.arithmetic import Measured, period_name, target_met, threshold_of
from billing.mechanisms.measures.measurer import Measurer
from billing.mechanisms.measures.sheet import in_its_unit, result_of
from billing.mechanisms.measures.working import TargetMet
from billing.reports.dashboard import remembered
from billing.rules.balances import total
from billing.rules.charges import Held, Owed
from orders.rules.situation import RuleSituation
from pricing.queries import book_of
from pricing.rules.conditions import as_text
from pricing.rules.measures import Gauge, Measure, Target
from pricing.rules.prices import Unpriced
from wholesale.models import Operator, Provider
from wholesale.values.money import display_money, round_money
from wholesale.values.periods import DAY, Period, day_name

_NOTHING_OWED = "As things stand it will be met, and nothing will be owed."


@dataclass(frozen=True, kw_only=True)
class CommitmentStanding:
    """Its figures are in words, as they may be money, a count or a share."""

    operator: Operator
    code: str
    name: str
    period: Period
    period_name: str
    days_left: int
    measured: str = ""
    goal: str = ""
    so_far: str = ""
    expected: str = ""
    # Of the goal, what is expected to be reached.
    percent: int = 0
    # Both are None where a price is still to come.
    is_met: bool | None = None
    amount: Decimal | None = None  # what the bill would carry
    outlook: str

    @property
    def last_day(self) -> date:
        return self.period.last_day

    @property
    def status(self) -> str:
        return "held" if self.is_met is None else "met" if self.is_met else "short"


def has_commitments(provider: Provider) -> bool:
    return any(rule.is_commitment for rule in book_of(provider).rules(Measure))


def commitments_of(operator: Operator, on: date) -> list[CommitmentStanding]:
    """Those that bind it in the periods which include that day, the soonest to end first."""
    if not has_commitments(operator.provider):
        return []
    account, found = Account(Scope(operator=operator, cutoff=on, previous=None)), []
    if not operator.start <= on < account.closed_from:
        return []
    rules = (rule for rule in account.book.rules(Measure) if rule.is_commitment)
    # The longest first, so that the others find their lines read.
    for rule in sorted(rules, key=lambda rule: -rule.period_of(on).days):
        found += _Review(account, rule, on).standings()
    return sorted(found, key=lambda one: (one.period.end, one.period.days, one.name))


def commitments_today(operator: Operator) -> list[CommitmentStanding]:
    """It reads all the operator's lines, so pages share one answer until something changes."""
    today = operator.provider.today()
    name = f"commitments:{operator.pk}:{today}"
    return remembered(operator.provider, name, lambda: commitments_of(operator, today))


class _Review:
    def __init__(self, account: Account, rule: Measure, on: date) -> None:
        self._operator, self._rule, self._on = account.operator, rule, on
        self._measurer, self._period = Measurer.of(account), rule.period_of(on)
        self._here: RuleSituation = account.on(self._period.start)
        self._currency = account.operator.provider.currency

    def standings(self) -> list[CommitmentStanding]:
        rule = self._rule
        try:
            if not self._measurer.binds(rule, self._period):
                return []
            found = [self._of_target(rule.target)] if rule.target else []
            return found + (
                [self._of_minimum()] if rule.has_minimum and not rule.is_by_line else []
            )
        except Unpriced as error:
            return [self._standing(outlook=f"It cannot be told yet: {error}.")]

    def _of_minimum(self) -> CommitmentStanding:
        rule, period = self._rule, self._period
        expected = self._measurer.measure(rule, period)
        limit = threshold_of(rule, expected, self._measurer.extent(rule, period), self._here)
        assert limit
        short, amount = limit.value - expected.value, self._amount()
        outlook = _NOTHING_OWED
        if short > 0:
            outlook = f"As things stand it will fall {self._shown(expected, short)} short"
            outlook += f", and {self._outcome(amount)}." if amount else "."
        return self._standing(
            **self._figures(rule, expected, expected.value, limit.value),
            goal=f"at least {self._shown(expected, limit.value)}",
            is_met=short <= 0,
            amount=amount,
            outlook=outlook,
        )

    def _of_target(self, target: Target) -> CommitmentStanding:
        expected = self._measurer.measure(target, self._period)
        is_met, amount = bool(target_met(target, expected, self._here)), self._amount()
        low, high = (
            b if b is None else self._here.number(b) for b in (target.at_least, target.below)
        )
        goal = TargetMet(taken=expected.taken(), at_least=as_text(low), below=as_text(high))
        reached = expected.value
        if expected.whole is not None:
            reached = reached * 100 / (expected.whole or 1)
        if high is not None and not self._rule.is_credit:
            # A charge for staying under a figure is a penalty, so the goal is to reach it.
            low, is_met = high, reached >= high or expected.whole == 0
            goal = TargetMet(taken=goal.taken, at_least=as_text(high))
            outlook = _NOTHING_OWED
            if not is_met:
                outlook = f"As things stand it will be missed, and {self._outcome(amount)}."
                outlook += self._needed(expected, Fraction(high))
        elif low is not None and high is not None and reached >= high:
            is_met, outlook = True, "As things stand it will be passed, so this tier gives nothing."
        elif is_met:
            outlook = f"As things stand it will be met, and {self._outcome(amount)}."
        else:
            outlook = "As things stand it will be missed."
            outlook += self._needed(expected, Fraction(low)) if low is not None else ""
        return self._standing(
            **self._figures(target, expected, reached, Fraction(low or high or 0)),
            goal=goal.bounds,
            is_met=is_met,
            amount=amount,
            outlook=outlook,
        )

    def _needed(self, measured: Measured, least: Fraction) -> str:
        if measured.whole is None:
            more = least - measured.value
        elif least < 100 or measured.value == measured.whole:
            # Each that qualifies adds to the whole as well.
            more = (least * measured.whole - 100 * measured.value) / (100 - least or 1)
            more = more if measured.whole else Fraction(1)
        else:
            return ""
        more = (
            Fraction(math.ceil(more * 100), 100)
            if measured.of in ("spend", "readings")
            else Fraction(math.ceil(more))
        )
        what = " that qualify, and no others" if measured.whole is not None else ""
        return f" It needs {self._shown(measured, more)} more{what}." if more > 0 else ""

    def _amount(self) -> Decimal:
        rated = self._measurer.charges(self._rule.code, self._period)
        for hold in (one for one in rated if isinstance(one, Held)):
            raise Unpriced(hold.reason.partition(": ")[2])
        return total(one for one in rated if isinstance(one, Owed))

    def _outcome(self, amount: Decimal) -> str:
        bill = f"the bill of {day_name(self._period.end)}"
        if not amount:
            return f"it will make no difference to {bill}"
        size = display_money(abs(amount), self._currency)
        return f"{bill} will {'give back' if amount < 0 else 'charge'} {size}"

    def _figures(
        self, gauge: Gauge, expected: Measured, reached: Fraction, goal: Fraction
    ) -> dict[str, Any]:
        so_far = self._measurer.measure(gauge, self._period, until=self._on + DAY)
        return {
            "measured": expected.what.removeprefix("the ").capitalize(),
            "so_far": result_of(so_far.taken(), self._currency),
            "expected": result_of(expected.taken(), self._currency),
            "percent": max(min(int(reached * 100 / goal), 100), 0) if goal else 100,
        }

    def _shown(self, measured: Measured, number: Fraction) -> str:
        rounded = round_money(number) if measured.of == "spend" else number
        return in_its_unit(measured.taken(), self._currency, measured.figure(rounded))

    def _standing(self, **figures: Any) -> CommitmentStanding:
        name = period_name(self._rule, self._period).removeprefix("the ")
        return CommitmentStanding(
            operator=self._operator,
            code=self._rule.code,
            name=self._rule.name,
            period=self._period,
            period_name=name[0].upper() + name[1:],
            days_left=(self._period.last_day - self._on).days,
            **figures,
        )
