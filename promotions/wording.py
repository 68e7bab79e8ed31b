"""A promotion's terms in plain words, alike for staff and for operators."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal

from promotions.models import Promotion
from promotions.rules.clawback import Standing
from promotions.rules.tiers import read_tiers
from wholesale.values.money import display_money, plain_number, plain_price
from wholesale.values.periods import day_name

Benefit = Promotion.Benefit


def terms_of(promotion: Promotion) -> list[tuple[str, str]]:
    """Each term, under its heading."""
    terms = {
        "Who it is for": "Named operators only." if promotion.named_operators() else "",
        "What earns it": _who(promotion),
        "What it gives": _benefit(promotion),
        "When it is paid": _when(promotion),
        "Clawback": _clawback(promotion),
        "Withdrawn": _withdrawal(promotion),
    }
    return [(heading, words) for heading, words in terms.items() if words]


def outcome_of(standing: Standing, *, on: date) -> str:
    side = "Over" if standing.is_over else "Within"
    words = f"{side} the {plain_number(standing.rule.percent)}% line"
    if standing.waived:
        return f"{words}; clawback waived"
    return f"{words} so far" if on < standing.due else words


def _money(promotion: Promotion, amount: Decimal | None) -> str:
    return display_money(Decimal(plain_price(amount or Decimal(0))), promotion.provider.currency)


def _listed(words: Iterable[str], joiner: str = "or") -> str:
    *others, last = words
    return f"{', '.join(others)} {joiner} {last}" if others else last


def _products(promotion: Promotion) -> str:
    parts: list[str] = []
    if promotion.sets:
        parts.append(f"a product in the set {_listed(promotion.sets)}")
    if promotion.products:
        parts.append(_listed(promotion.products))
    return ", or ".join(parts) or "any product"


def _who(promotion: Promotion) -> str:
    days = f"from {day_name(promotion.start)}"
    days += f" to {day_name(promotion.last_day)}" if promotion.last_day else " onwards"
    if promotion.benefit == Benefit.RETENTION:
        return f"A line that stays with its operator, on {_products(promotion)}, {days}."
    if promotion.benefit == Benefit.USAGE_TIERS:
        return f"Each month's usage under the tariff {promotion.tariff}, {days}."
    facts = [f"{name.replace('_', ' ')} is {value}" for name, value in promotion.facts.items()]
    where = f", where {_listed(facts, 'and')}" if facts else ""
    return (
        f"Each {_listed(promotion.order_types)} order for {_products(promotion)}, "
        f"{promotion.dated_by} {days}{where}."
    )


def _benefit(promotion: Promotion) -> str:
    amount = _money(promotion, promotion.amount)
    match promotion.benefit:
        case Benefit.AMOUNT:
            return f"{amount} for each order."
        case Benefit.AMOUNT_AND_CHARGES:
            charges = f"order's own {_listed(promotion.kinds, 'and')} charges back."
            return f"{amount}, and the {charges}" if promotion.amount else f"The {charges}"
        case Benefit.WAIVER:
            limit = f", up to {amount}" if promotion.amount else ""
            return f"The order's charge for {promotion.item} back{limit}."
        case Benefit.RENTAL_DISCOUNT:
            return _discount(promotion)
        case Benefit.RETENTION:
            return f"{amount} for each line."
        case Benefit.USAGE_TIERS:
            tiers = _listed(_tiers(promotion, promotion.tiers), "and")
            return f"Whatever the usage charge exceeds this by, for each port: {tiers}."
    share = promotion.places_per_operator
    return (
        f"The {promotion.price_plan} rental for the life of the line. "
        f"There are {promotion.places:,} places"
        + (f", and one operator may take {share:,} of them." if share else ".")
    )


def _months(number: int | None) -> str:
    return "1 month" if number == 1 else f"{number} months"


def _discount(promotion: Promotion) -> str:
    items = f" for {_listed(promotion.rental_items, 'and')}" if promotion.rental_items else ""
    return (
        f"{plain_number(promotion.percent or Decimal(0))}% off the line's rental{items}, for "
        f"{_months(promotion.months)} from the order's effective date. It follows a regrade, and "
        "ends with a cease or a transfer."
    )


def _tiers(promotion: Promotion, stored: Sequence[Sequence[object]]) -> Iterator[str]:
    for number, (kbps, price) in enumerate(read_tiers(stored)):
        if kbps:
            part = f"the {'next' if number else 'first'} {kbps:,} kbps"
        else:
            part = "the rest" if number else "all of it"
        yield f"{_money(promotion, price)} a Mbps for {part}"


def _when(promotion: Promotion) -> str:
    if promotion.benefit == Benefit.LIFETIME_PRICE:
        return "In each month's rental."
    if promotion.benefit == Benefit.RENTAL_DISCOUNT:
        return "As a discount, on each bill that charges the rental."
    if promotion.benefit == Benefit.USAGE_TIERS:
        return "As a credit, on the bill that charges the usage."
    if promotion.paid_on or promotion.benefit == Benefit.RETENTION:
        return f"As one credit, on the bill for {promotion.first_bill:%B %Y}."
    return "As a credit, on the first bill after it is earned."


def _clawback(promotion: Promotion) -> str:
    if months := promotion.clawback_months:
        return (
            f"A line that is ceased or transferred away inside {_months(months)} pays back "
            f"1/{months} of its rebate for each month that it has not completed."
        )
    if (rule := promotion.clawback) is None:
        return ""
    return (
        f"If more than {plain_number(rule.percent)}% of an operator's rebated lines are ceased in "
        f"under {rule.days} days, {_money(promotion, rule.amount)} is taken back for every one "
        "that was."
    )


def _withdrawal(promotion: Promotion) -> str:
    day = promotion.withdrawn_from
    return f"Nothing is earned from {day_name(day)}." if day else ""
