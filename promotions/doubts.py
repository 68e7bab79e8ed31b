"""What a promotion may say, but seldom means."""

from decimal import Decimal

from pricing.queries import book_of
from pricing.rules.mechanisms import OneOff
from promotions.models import Promotion
from wholesale.values.money import ZERO, display_money
from wholesale.values.questions import question


def question_clawback(promotion: Promotion) -> None:
    """Call it before saving: amounts that are stored already are not asked about again."""
    if not (clawback := promotion.clawback_amount):
        return
    stored = Promotion.objects.filter(pk=promotion.pk).values_list("amount", "clawback_amount")
    if stored.first() == (promotion.amount, clawback):
        return
    charges = _dearest_charges(promotion)
    if clawback > (rebate := (promotion.amount or ZERO) + charges):
        taken, given = (display_money(n, promotion.provider.currency) for n in (clawback, rebate))
        about = f"{given} with the dearest charges given back" if charges else given
        cause = (
            f"The clawback of {promotion.code}, {taken} a line, is more than its rebate, {about}."
        )
        question(cause)


def _dearest_charges(promotion: Promotion) -> Decimal:
    """The highest price of each kind that it gives back, while it runs."""
    book, dearest = book_of(promotion.provider), dict[str, Decimal]()
    products = book.select(promotion.sets, promotion.products)
    for rule in (rule for rule in book.rules(OneOff) if rule.kind in promotion.kinds):
        codes = {c for one in products & book.products_for(rule) for c in book.items_for(rule, one)}
        for price in (
            price for code in codes & book.items.keys() for price in book.items[code].prices
        ):
            if price.amount and price.period.overlap(promotion.period):
                dearest[rule.kind] = max(price.amount, dearest.get(rule.kind, ZERO))
    return sum(dearest.values(), ZERO)
