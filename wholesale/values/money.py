"""Rounding and writing amounts. No float touches money."""

from decimal import Decimal
from fractions import Fraction

Exact = Decimal | Fraction | int
ZERO = Decimal("0.00")
# Far inside what a column of cents can hold, so that sums of such amounts fit too.
LARGEST = Decimal("9999999999999.99")

# By their decimal places in ISO 4217. Every other currency has two.
_OTHER_PLACES = {
    0: "BIF CLP DJF GNF ISK JPY KMF KRW PYG RWF UGX UYI VND VUV XAF XOF XPF",
    3: "BHD IQD JOD KWD LYD OMR TND",
    4: "CLF UYW",
}


def currency_fault(currency: str) -> str | None:
    """Why amounts in this currency cannot be billed rightly, if they cannot."""
    for places, codes in _OTHER_PLACES.items():
        if currency in codes.split():
            return f"{currency} has {places} decimal places, and only currencies with 2 are billed"
    return None


def round_to(value: Exact, places: int) -> Decimal:
    """Round half away from zero.

    Callers divide as fractions: a Decimal quotient is already rounded to 28 digits, which can
    move an exact half cent to the wrong side.
    """
    numerator, denominator = value.as_integer_ratio()
    whole = (2 * abs(numerator) * 10**places + denominator) // (2 * denominator)
    return Decimal(whole if numerator >= 0 else -whole).scaleb(-places)


def round_money(value: Exact) -> Decimal:
    return round_to(value, 2)


def to_cents(amount: Decimal) -> int:
    cents = amount.scaleb(2)
    if cents != cents.to_integral_value():
        raise ValueError(f"{amount} is not a whole number of cents")
    return int(cents)


def from_cents(cents: int) -> Decimal:
    return Decimal(cents).scaleb(-2)


def plain_number(number: Decimal) -> str:
    """`2`, `1.5`: no exponent and no trailing zeros."""
    return f"{number.normalize():f}"


def plain_fraction(number: Fraction, places: int = 8) -> str:
    return plain_number(round_to(number, places))


def plain_price(price: Decimal) -> str:
    """`23.00`, `0.0002222`: two decimals, or as many as the price has."""
    return f"{price:.2f}" if price == round(price, 2) else plain_number(price)


def display_money(amount: Decimal, currency: str) -> str:
    """`€1,234.50`, for people to read."""
    from babel.numbers import format_currency

    return format_currency(amount, currency, locale="en_GB", decimal_quantization=False)
