"""What an operator pays each month for the homes that it committed to take."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction

from billing.mechanisms.counted.arithmetic import Count
from billing.mechanisms.floors.working import CommitmentWorking
from billing.rules.charges import Rated
from orders.rules.records import Area
from orders.rules.situation import RuleSituation
from pricing.rules.accounts import AreaFloor, CohortRental, Floored
from pricing.rules.kinds import Kind
from wholesale.values.money import plain_fraction
from wholesale.values.periods import DAY, add_months, month_of

NONE = Fraction(0)


@dataclass
class HomeGroup:
    """An area, or a cohort of them, on a month's first day."""

    start: date
    homes: int = 0
    passed: int = 0
    committed: Fraction = NONE
    floor_percent: Decimal = Decimal(0)
    # The percentage of the homes passed that takes the commitment's place in the floor.
    amended_percent: Decimal | None = None

    @property
    def amended(self) -> Fraction:
        if self.amended_percent is None:
            return self.committed
        return self.passed * Fraction(self.amended_percent) / 100

    @property
    def floor(self) -> Fraction:
        return self.amended * Fraction(self.floor_percent) / 100

    @property
    def surplus(self) -> Fraction:
        return max(self.homes - self.committed, NONE)


def _group(
    rule: Floored,
    account: RuleSituation,
    areas: Iterable[Area],
    homes: Mapping[str, int],
    start: date,
) -> HomeGroup:
    group = HomeGroup(start)
    for area in areas:
        group.homes += homes.get(area.code, 0)
        group.passed += area.homes_passed if area.delivered <= account.day else 0
    group.committed = group.passed * Fraction(account.number(rule.percent) or 0) / 100
    if rule.amended_percent is not None:
        group.amended_percent = account.number(rule.amended_percent)
    reached = (step for step in rule.floors if add_months(start, step.months) <= account.day)
    if step := max(reached, key=lambda step: step.months, default=None):
        group.floor_percent = step.percent
    return group


def _sheet(rule: Floored, account: RuleSituation, group: HomeGroup) -> list[list[str]]:
    """The rows of a worksheet, as label and value."""
    amended = [
        f"As amended for the floor, to {group.amended_percent}%",
        plain_fraction(group.amended),
    ]
    return [
        ["Counts from", str(group.start)],
        ["Homes passed and delivered", f"{group.passed}"],
        [f"Committed homes, at {account.number(rule.percent)}%", plain_fraction(group.committed)],
        *([] if group.amended_percent is None else [amended]),
        [f"Floor, at {group.floor_percent}% of them", plain_fraction(group.floor)],
        [f"Homes in service on {account.day - DAY}", f"{group.homes}"],
    ]


def _charge(
    rule: Floored,
    account: RuleSituation,
    *,
    item: str,
    label: str,
    homes: Fraction,
    sheet: list[list[str]],
) -> Rated | None:
    return Count(
        rule=rule.name,
        item=item,
        kind=Kind.RENTAL,
        key=f"{account.day:%Y-%m}/{label}",
        period=month_of(account.day),
        anchor=account.day,
        factors=[homes],
        label=label,
        what=f"the {label} in {account.day:%Y-%m}",
        working=CommitmentWorking.fields_for_a_count(
            [*sheet, ["Homes charged", plain_fraction(homes)]]
        ),
    ).priced(account)


def rate_shortfalls(
    rule: AreaFloor, account: RuleSituation, areas: Iterable[Area], homes: Mapping[str, int]
) -> Iterator[Rated | None]:
    """`account` is the operator on the month's first day, and `homes` its lines by area."""
    for area in areas:
        group = _group(rule, account, [area], homes, area.delivered)
        if group.homes < group.floor:
            short, sheet = group.floor - group.homes, _sheet(rule, account, group)
            label = f"shortfall in area {area.code}"
            yield _charge(rule, account, item=rule.item, label=label, homes=short, sheet=sheet)


def rate_cohorts(
    rule: CohortRental, account: RuleSituation, areas: Iterable[Area], homes: Mapping[str, int]
) -> Iterator[Rated | None]:
    members = defaultdict(list)
    for area in areas:
        members[area.cohort].append(area)
    cohorts = {
        name: _group(rule, account, own, homes, own[0].cohort_start)
        for name, own in sorted(members.items())
    }
    capacity = sum((cohort.committed for cohort in cohorts.values()), NONE)
    in_service = sum(cohort.homes for cohort in cohorts.values())
    excess = max(in_service - capacity, NONE)
    surplus = sum((cohort.surplus for cohort in cohorts.values()), NONE)

    for name, cohort in cohorts.items():
        moved = excess * cohort.surplus / surplus if excess else NONE
        sheet = [
            *_sheet(rule, account, cohort),
            ["Less its share of excess homes", plain_fraction(moved)],
        ]
        charged = max(cohort.homes - moved, cohort.floor)
        label = f"homes of cohort {name}"
        yield _charge(rule, account, item=rule.item, label=label, homes=charged, sheet=sheet)
    sheet = [
        [f"Homes in service on {account.day - DAY}", f"{in_service}"],
        ["Capacity: the committed homes of all delivered areas", plain_fraction(capacity)],
    ]
    label = "homes beyond capacity"
    yield _charge(rule, account, item=rule.excess_item, label=label, homes=excess, sheet=sheet)
