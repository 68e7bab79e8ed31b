"""What is owed for leaving, or for moving down, inside a minimum period."""

from collections.abc import Iterator, Sequence
from fractions import Fraction

from billing.mechanisms.one_offs.arithmetic import order_working
from billing.mechanisms.rentals.arithmetic import Rent, rents_on
from billing.mechanisms.terminations.working import LeavingWorking, MovingDownWorking
from billing.rules.charges import Held, Owed, Rated, StoredWorking
from orders.rules.minimums import Binding, binding_left, binding_on
from orders.rules.records import Line, Step
from orders.rules.situation import Network, RuleSituation
from pricing.rules.conditions import holds
from pricing.rules.kinds import Kind
from pricing.rules.prices import Unpriced
from wholesale.values.money import plain_number, round_money
from wholesale.values.periods import DAY, Period, month_of, months_between, months_in

Sum = tuple[Fraction, StoredWorking]


def rate_termination(network: Network, step: Step, earlier: Sequence[Step]) -> Iterator[Rated]:
    """The charge falls on the operator that had the line before the step."""
    if not (step.order and step.before):
        return
    key, product = f"{step.order.id}/{Kind.TERMINATION}", step.before.product
    situation = RuleSituation.at_step(network, step, earlier)
    kind: type[LeavingWorking | MovingDownWorking]
    try:
        if binding := binding_left(network, step, earlier):
            what, kind = "Rest of", LeavingWorking
            exact, working = _share(situation, binding, _rest(network, step, earlier, binding))
        elif binding := _binding_moved_down(situation):
            what, kind = "Moving down inside", MovingDownWorking
            exact, working = _difference(network, step, earlier)
        else:
            return
    except Unpriced as error:
        yield Held(key=key, item=product, since=step.day, reason=str(error), order=step.order.id)
        return
    if (amount := round_money(exact)) > 0:
        yield Owed(
            key=key,
            kind=Kind.TERMINATION,
            item=product,
            description=f"{what} the minimum period: {network.book.products[product].name}",
            period=Period(step.day, binding.period.end),
            unit_price=amount,
            amount=amount,
            order=step.order.id,
            working=kind(
                **working,
                amount=str(amount),
                length=binding.months,
                start=binding.period.start,
                **order_working(situation, binding.rule.name),
            ).stored(),
        )


def _rents(
    network: Network, line: Line | None, step: Step, earlier: Sequence[Step], *, add_ons: bool
) -> list[Rent]:
    assert line
    own = {line.product, *network.book.plans_of(line.product).values()}
    situation = RuleSituation.of_line(network, line, step.day, earlier)
    if line is step.before:
        # A price by volume is the one that it had, while it still counted among the lines.
        situation.lines_on = step.day - DAY
    rents = rents_on(situation)
    chosen = [rent for rent in rents if add_ons or own & (rent.might_be or {rent.item.code})]
    if reason := next((rent.reason for rent in chosen if rent.price is None), ""):
        raise Unpriced(reason)
    return chosen


def _cost(rents: list[Rent], months: int) -> Fraction:
    return sum((rent.unit_price(months) * Fraction(rent.quantity) for rent in rents), Fraction(0))


def _rest(network: Network, step: Step, earlier: Sequence[Step], binding: Binding) -> Sum:
    by_days = binding.rule.owed == "days-left"
    rents = _rents(network, step.before, step, earlier, add_ons=by_days)
    left = Period(step.day, binding.period.end)
    if by_days:
        months, shown = _months_left(left)
    else:
        billed = months_between(month_of(binding.period.start).start, month_of(step.day).start)
        months, shown = Fraction(binding.months - billed), [f"{binding.months} - {billed}"]
    daily = [rent for rent in rents if rent.is_daily]
    rents = [rent for rent in rents if not rent.is_daily]
    owed = _cost(rents, 1) * months
    working: StoredWorking = {"rentals": [rent.working(1) for rent in rents], "months": shown}
    if daily:
        owed += sum(rent.day_price * Fraction(rent.quantity) for rent in daily) * left.days
        working |= {"daily": [rent.working(None) for rent in daily], "days": left.days}
    return owed, working


def _share(at: RuleSituation, binding: Binding, whole: Sum) -> Sum:
    """The percentage is read for the line that is left, and so never for a gaining operator."""
    assert at.step and at.step.before
    line, rule = at.step.before, binding.rule
    left = RuleSituation(at.network, line.operator, at.day, line, at.step, at.earlier)
    if (percent := left.number(rule.percent)) is None:
        raise Unpriced(
            f"{rule.name} owes the percentage {str(rule.percent)[1:]}, which is not given"
        )
    if percent == 100:
        return whole
    return whole[0] * Fraction(percent) / 100, whole[1] | {"percent": plain_number(percent)}


def _binding_moved_down(situation: RuleSituation) -> Binding | None:
    step = situation.step
    if not (step and step.before and step.after and step.before != step.after):
        return None
    binding = binding_on(situation.network, step.before, step.day, situation.earlier, step)
    return binding if binding and holds(binding.rule.difference_owed_by, situation) else None


def _difference(network: Network, step: Step, earlier: Sequence[Step]) -> Sum:
    old = _rents(network, step.before, step, earlier, add_ons=False)
    new = _rents(network, step.after, step, [*earlier, step], add_ons=False)
    working = {"rentals": [r.working(12) for r in old], "less": [r.working(12) for r in new]}
    return _cost(old, 12) - _cost(new, 12), working


def _months_left(rest: Period) -> tuple[Fraction, list[str]]:
    """The sum over the calendar months of days / days in the month, and its terms: `11/31`, `3`."""
    total, terms, whole = Fraction(0), list[str](), 0
    for month in months_in(rest):
        days = (rest.overlap(month) or month).days
        total += Fraction(days, month.days)
        if days < month.days:
            terms.append(f"{days}/{month.days}")
        else:
            whole += 1
            terms[len(terms) - (whole > 1) :] = [str(whole)]
    return total, terms
