from decimal import Decimal

from django import template

from wholesale.values.money import display_money, plain_price

register = template.Library()


@register.filter
def price(amount: Decimal | None, currency: str) -> str:
    """`€15.00`, `€0.0125`, or `TBC`"""
    return "TBC" if amount is None else display_money(Decimal(plain_price(amount)), currency)
