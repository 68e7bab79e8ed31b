"""Paying once for committed homes, in yearly shares, and renewing the right to them."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from billing.mechanisms.counted.arithmetic import Count
from billing.mechanisms.floors.working import CommitmentWorking
from billing.mechanisms.instalments.working import RenewalWorking
from billing.rules.charges import Held, Owed, Rated
from orders.rules.records import Area
from orders.rules.situation import Network, RuleSituation
from pricing.rules.accounts import Instalments
from pricing.rules.dependence import Dependence
from pricing.rules.kinds import Kind
from pricing.rules.prices import Unpriced
from pricing.rules.turns import DAILY
from wholesale.values.money import ZERO, plain_fraction, plain_number, round_money
from wholesale.values.periods import EARLIEST, LATEST, Period, add_months


class Tranche(NamedTuple):
    """Homes in one area that are paid for from one day."""

    area: Area
    day: date
    percent: Decimal
    is_rise: bool


class InstalmentPlan:
    """One operator's instalments, past and to come, under all the versions of a rule.

    A tranche is paid off under the version of its first day, as it is at that day's price.
    """

    def __init__(
        self, rule: Instalments, network: Network, operator: int, until: date = LATEST
    ) -> None:
        self.rule, self._network, self._operator = rule, network, operator
        self._until, self._days = until, [LATEST]
        self._versions = network.book.versions(rule)

    @cached_property
    def taken_on(self) -> date | None:
        return next((day for day in self._turns(EARLIEST) if self._applies(day)), None)

    def _rule_on(self, day: date) -> Instalments:
        """On a day that has no version, one that does not apply."""
        return next((one for one in self._versions if one.is_in_force(day)), self.rule)

    def _applies(self, day: date) -> bool:
        return self._rule_on(day).applies(self._on(day))

    def _committed(self, day: date) -> Decimal | None:
        rule = self._rule_on(day)
        return self._on(day).number(rule.percent) if rule.is_in_force(day) else None

    @property
    def may_be_taken(self) -> bool:
        """A cheap first test, which spares most operators a look at their orders."""
        try:
            return DAILY in self._dependence.turns or bool(self.taken_on)
        except Unpriced:
            return True  # A price that is missing on some other day holds nothing.

    @cached_property
    def _dependence(self) -> Dependence:
        keys = ("when", "unless", "days", "percent")
        asked = (q for rule in self._versions for q in rule.questions() if q.key in keys)
        return self._network.book.trace().questions(asked)

    def _days_after(self, start: date) -> list[date]:
        if start < self._days[0]:
            self._days = [*self._turns(start)] or [start]
        return [day for day in self._days if day > start]

    def _turns(self, day: date) -> Iterator[date]:
        """That day, and the later ones on which the operator's commitment changes."""
        was = None
        while day <= self._until and day < LATEST:
            if (now := (self._applies(day), self._committed(day))) != was:
                yield day
            day, was = self._dependence.next_turn(self._on(day)), now

    def _on(self, day: date) -> RuleSituation:
        return RuleSituation(self._network, self._operator, day)

    def tranches(self, area: Area, first_ordered: date | None) -> Iterator[Tranche]:
        """Only what goes beyond the highest commitment so far is new, so none is paid twice."""
        start = min(area.delivered, first_ordered or area.delivered)
        paid = Decimal(0)
        for day in [start, *self._days_after(start)] if start <= self._until else ():
            percent = self._committed(day) or Decimal(0)
            if self._applies(day) and percent > paid:
                yield Tranche(area, day, percent - paid, is_rise=paid > 0)
                paid = percent

    def instalments(self, tranche: Tranche) -> Iterator[tuple[date, Rated | None]]:
        rule, (area, start, percent, is_rise) = self._rule_on(tranche.day), tranche
        homes = area.homes_passed * Fraction(percent) / 100
        for number, share in enumerate(rule.shares, 1):
            due = add_months(start, 12 * (number - 1))
            which = f"instalment {number} of {len(rule.shares)} for area {area.code}"
            sheet = [
                ["Homes passed", str(area.homes_passed)],
                [
                    f"{'Added' if is_rise else 'Committed'} homes, at {plain_number(percent)}%",
                    plain_fraction(homes),
                ],
                ["Payment date, which fixes the price", str(start)],
                [f"Share due on {due}", f"{share}%"],
            ]
            count = Count(
                rule=rule.name,
                item=rule.item,
                kind=Kind.INSTALMENT,
                key=f"{area.code}/{start if is_rise else 'first'}/{number}",
                period=Period.through(due, due),
                factors=[homes, share / 100],
                label=which,
                what=f"{which}, due {due}",
                select=rule.raised_select if is_rise else {},
                working=CommitmentWorking.fields_for_a_count(sheet),
            )
            yield due, count.priced(self._on(start))

    def renewal(self, tranches: Iterable[Tranche], due_in: Period) -> Rated | None:
        """Under the first version whose renewal falls due on one of its own days."""
        for rule in self._versions:
            # Finding the day reads prices of all history, which only a renewal may be held for.
            terms, start = rule.renewal, self.taken_on if rule.renewal else None
            if terms and start and rule.is_in_force(day := add_months(start, 12 * terms.years)):
                break
        else:
            return None
        notice = (self._on(add_months(day, -terms.notice_months)), self._on(day))
        if (
            not due_in.includes(day)
            or not rule.applies(notice[1])
            or all(map(terms.declined.applies, notice))
        ):
            return None
        charges = [
            c for tranche in tranches if tranche.day < day for _, c in self.instalments(tranche)
        ]
        if held := next((charge for charge in charges if isinstance(charge, Held)), None):
            return Held(key="renewal", item=self.rule.item, since=day, reason=held.reason)
        owed = [charge for charge in charges if isinstance(charge, Owed)]
        total = sum((charge.amount for charge in owed), ZERO)
        if not (amount := round_money(total * terms.percent / 100)):
            return None
        return Owed(
            key="renewal",
            kind=Kind.INSTALMENT,
            item=self.rule.item,
            description=f"{rule.name}: renewal",
            period=Period.through(day, day),
            unit_price=amount,
            amount=amount,
            working=RenewalWorking(
                rule=rule.name,
                instalments=str(total),
                percent=plain_number(terms.percent),
                years=terms.years,
                start=start,
                amount=str(amount),
            ).stored(),
        )


def rate_instalments(
    plan: InstalmentPlan,
    areas: Iterable[Area],
    first_ordered: Mapping[str, date],
    *,
    due_in: Period,
) -> Iterator[Rated | None]:
    tranches = [t for area in areas for t in plan.tranches(area, first_ordered.get(area.code))]
    for tranche in tranches:
        yield from (charge for due, charge in plan.instalments(tranche) if due_in.includes(due))
    yield plan.renewal(tranches, due_in)
