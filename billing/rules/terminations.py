"""What is owed for leaving inside a minimum period."""

from collections.abc import Iterator, Sequence
from fractions import Fraction

from billing.rules.charges import Held, Owed, Rated
from billing.rules.one_offs import order_working
from billing.rules.rentals import rents_on
from orders.rules.minimums import Binding, binding_left
from orders.rules.records import Step
from orders.rules.situation import Network, Situation
from pricing.rules.kinds import Kind
from wholesale.money import round_money
from wholesale.periods import Period, months_in


def rate_termination(network: Network, step: Step, earlier: Sequence[Step]) -> Iterator[Rated]:
    """The charge falls on the operator that had the line before the step."""
    if not (step.order and step.before and (binding := binding_left(network, step, earlier))):
        return
    key, product = f"{step.order.id}/{Kind.TERMINATION}", step.before.product
    rents = list(rents_on(Situation.of_line(network, step.before, step.day)))
    if reason := next((rent.reason for rent in rents if rent.price is None), ""):
        yield Held(key=key, item=product, since=step.day, reason=reason, order=step.order.id)
        return

    rest = Period(step.day, binding.period.end)
    months, shown = _months_left(rest)
    monthly = sum(rent.unit_price(1) * Fraction(rent.quantity) for rent in rents)
    if amount := round_money(monthly * months):
        yield Owed(
            key=key,
            kind=Kind.TERMINATION,
            item=product,
            description=f"Rest of the minimum period: {network.book.products[product].name}",
            period=rest,
            unit_price=amount,
            amount=amount,
            order=step.order.id,
            working={
                "how": "termination",
                "rentals": [rent.working(1) for rent in rents],
                "months": shown,
                "amount": str(amount),
                **_binding_working(binding),
                **order_working(Situation.at_step(network, step), binding.rule.name),
            },
        )


def _binding_working(binding: Binding) -> dict[str, object]:
    return {"length": binding.months, "from": str(binding.period.start)}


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
