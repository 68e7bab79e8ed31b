"""Each measure's periods that are new, or that a change has reached."""

from collections.abc import Iterable, Iterator, Sequence
from decimal import ROUND_UP, Decimal
from itertools import chain

from billing.mechanisms.account import Account, SourceCharges
from billing.mechanisms.measures.lines import EVERY_ID, days_of
from billing.mechanisms.measures.measurer import Measurer, periods_of
from billing.mechanisms.measures.sheet import measure_sheet
from billing.mechanisms.measures.working import MeasureWorking
from billing.mechanisms.mechanism import CreditedCharge, Mechanism
from billing.rules.charges import LINE, Owed, Rated
from billing.rules.tax import CENT
from orders.actions.save_orders import UNATTACHED
from orders.tallies import Ids
from pricing.rules.book import Book
from pricing.rules.kinds import Kind
from pricing.rules.measures import MONTHS, Measure, measures_coded
from pricing.rules.usage import Percentile
from wholesale.values.periods import DAY, Period


def measures(account: Account, lines: Sequence[Ids] | None = None) -> Iterator[SourceCharges]:
    """With `lines`, a measure of each line is rated for those alone."""
    rules = {rule.code: rule for rule in account.book.rules(Measure)}
    # The longest first, so that the others find their lines read.
    for rule in sorted(rules.values(), key=lambda rule: -MONTHS[rule.every]):
        # An order with no line marks a source of its own, and may be among those counted.
        changed = min(*map(account.scope.account_since, (rule.source, UNATTACHED)), account.cutoff)
        since = rule.period_of(changed).start
        periods = list(_due(account, rule, Period(max(since, account.operator.start))))
        if not rule.is_by_line:
            yield SourceCharges(rule.source, _rated(account, rule, periods, EVERY_ID), since)
            continue
        for ids in Measurer.of(account).ranges if lines is None else lines:
            yield SourceCharges(rule.source, _rated(account, rule, periods, ids), since, ids)


def _due(account: Account, rule: Measure, days: Period) -> Iterator[Period]:
    for period in periods_of(rule, Period(days.start, min(days.end, account.cutoff + DAY))):
        versions = measures_coded(account.book, rule.code)
        in_advance = any(one.is_in_advance for one in versions if one.is_in_force(period.start))
        if in_advance or period.end <= account.cutoff:
            yield period


def _rated(account: Account, rule: Measure, periods: list[Period], ids: Ids) -> Iterable[Rated]:
    return chain.from_iterable(Measurer.of(account).charges(rule.code, p, ids) for p in periods)


def _takes_off(account: Account, credited: CreditedCharge) -> Iterator[Decimal]:
    """A rebate on spend has given back a part of each charge that made the spend up."""
    charge, service = credited.charge, credited.service or credited.charge.service
    for rule in account.book.rules(Measure):
        if not (rule.is_credit and _is_spend(account.book, rule, credited)):
            continue
        measurer, ids = Measurer.of(account), (service or 0, service or 0)
        for period in _due(account, rule, charge.period):
            days = period.overlap(charge.period)
            if not (days and rule.is_in_force(period.start)):
                continue
            rebates = [r for r in measurer.charges(rule.code, period, ids) if isinstance(r, Owed)]
            if rebates and credited.source == LINE:
                chosen = measurer.lines.choose(rule.selections(), period.start)
                if not days_of(measurer.lines.each(chosen, days, ids).get(ids[0], ()), days):
                    continue
            for rebate in rebates:
                spend = Decimal(MeasureWorking.read(rebate.working).taken.value)
                spent = charge.amount * days.days / charge.period.days
                # Upwards: the rebate is rounded once, and the charges' shares must cover it.
                yield (-rebate.amount * spent / max(spend, spent, CENT)).quantize(CENT, ROUND_UP)


def _is_spend(book: Book, rule: Measure, credited: CreditedCharge) -> bool:
    if credited.source == LINE:
        return rule.of == "spend" and rule.rentals and credited.charge.kind is Kind.RENTAL
    others: list[Measure | Percentile] = [*book.rules(Measure), *book.rules(Percentile)]
    return any(one.source == credited.source and one.code in rule.plus for one in others)


MECHANISM = Mechanism(
    schemas=[Measure],
    sources=[measures],
    sheets={MeasureWorking: measure_sheet},
    takes_off=_takes_off,
)
