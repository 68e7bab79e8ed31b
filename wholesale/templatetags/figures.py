"""Money, numbers and dates, written alike on every page and document: `{% load figures %}`."""

from datetime import date
from decimal import Decimal

from django import template

from wholesale.values.money import display_money, plain_number
from wholesale.values.periods import day_name

register = template.Library()


@register.filter
def money(value: Decimal | None, currency: str) -> str:
    """`€1,234.50`"""
    return "" if value is None else display_money(value, currency)


@register.filter
def amount(value: Decimal | None) -> str:
    """`1,234.50`, for a column whose heading names the currency."""
    return "" if value is None else f"{value:z,.2f}"


@register.filter
def number(value: int | Decimal | None) -> str:
    """`12,000`, `1.5`"""
    return "" if value is None else f"{Decimal(value).normalize():,f}"


@register.filter
def percent(value: Decimal | None) -> str:
    """`13.5%`"""
    return "" if value is None else f"{plain_number(value)}%"


@register.filter
def day(value: date | None) -> str:
    """`1 March 2027`"""
    return day_name(value) if value else ""


@register.filter
def short_day(value: date | None) -> str:
    """`1 Mar 2027`"""
    return f"{value.day} {value:%b %Y}" if value else ""


@register.filter
def month(value: date | None) -> str:
    """`March 2027`"""
    return f"{value:%B %Y}" if value else ""


@register.filter
def through(first: date | None, last: date | None) -> str:
    """Both days included, with the month and the year said once where they are shared."""
    if not first or not last or first >= last:
        return short_day(first or last)
    if first.year != last.year:
        start = short_day(first)
    else:
        start = str(first.day) if first.month == last.month else f"{first.day} {first:%b}"
    return f"{start} \N{EN DASH} {short_day(last)}"
