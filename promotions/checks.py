"""Whether a promotion makes sense under its provider's price book."""

from collections.abc import Iterator

from django.core.exceptions import ValidationError

from orders.rules.records import FORMALITIES, SIDE_TYPES, OrderType
from pricing.rules.book import Book
from pricing.rules.item_rules import is_outside_tax
from pricing.rules.kinds import Kind
from pricing.rules.mechanisms import Rental
from pricing.rules.usage import Percentile
from promotions.models import Promotion
from promotions.rules.tiers import read_tiers
from wholesale.values.problems import Problem, unknown

Benefit = Promotion.Benefit
EARNING_TYPES = [
    t.value for t in OrderType if t not in {*SIDE_TYPES, *FORMALITIES, OrderType.CEASE}
]

_ORDERS = ("sets", "products", "facts")
_CLAWBACK = ("clawback_days", "clawback_percent", "clawback_amount")
_REBATE = (*_ORDERS, "paid_on", "clawback_months")
# What each benefit needs, and what else it may have.
FIELDS: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    Benefit.AMOUNT: (("order_types", "amount"), (*_REBATE, *_CLAWBACK)),
    Benefit.AMOUNT_AND_CHARGES: (
        ("order_types", "kinds"),
        (*_REBATE, "amount", *_CLAWBACK),
    ),
    Benefit.WAIVER: (("order_types", "item"), (*_REBATE, "amount")),
    Benefit.RENTAL_DISCOUNT: (("order_types", "percent", "months"), (*_ORDERS, "rental_items")),
    Benefit.RETENTION: (("amount",), ("sets", "products", "paid_on")),
    Benefit.USAGE_TIERS: (("tariff", "tiers"), ()),
    Benefit.LIFETIME_PRICE: (
        ("order_types", "price_plan", "places"),
        (*_ORDERS, "places_per_operator"),
    ),
}
_ALL = dict.fromkeys(name for needed, optional in FIELDS.values() for name in (*needed, *optional))


def faults_of(promotion: Promotion, book: Book) -> list[Problem]:
    """Each names its field as the column. Facts are put into their stored spelling."""
    try:
        promotion.clean_fields(exclude=["provider"])
    except ValidationError as error:
        return [Problem(said[0], column=name) for name, said in error.message_dict.items()]
    checks = (_fields(promotion), _dates(promotion), _names(promotion, book))
    return [Problem(cause, column=name) for check in checks for name, cause in check]


def rented_items(book: Book) -> set[str]:
    """Not the prices of a measure's bands, which are no line's own rental."""
    rented = (product for product in book.products if book.rules_for(Rental, product))
    return {item for product in rented for item in book.rental_items(product)}


def _is_given(promotion: Promotion, name: str) -> bool:
    return getattr(promotion, name) not in (None, "", [], {})


def _fields(promotion: Promotion) -> Iterator[tuple[str, str]]:
    needed, optional = FIELDS[promotion.benefit]
    if any(_is_given(promotion, name) for name in _CLAWBACK if name in optional):
        if promotion.clawback_months:
            yield "clawback_months", "a clawback either slides or has a threshold, and not both"
        else:
            needed += _CLAWBACK
    for name in _ALL:
        if name in needed and not _is_given(promotion, name):
            yield name, "a clawback needs it" if name in _CLAWBACK else "this benefit needs it"
        elif name not in needed + optional and _is_given(promotion, name):
            yield name, "this benefit has no use for it"
    if promotion.tiers:
        try:
            read_tiers(promotion.tiers)
        except ValueError as error:
            yield "tiers", str(error)


def _dates(promotion: Promotion) -> Iterator[tuple[str, str]]:
    is_retention = promotion.benefit == Benefit.RETENTION
    if promotion.end and promotion.end <= promotion.start:
        yield "last_day", "it cannot end before it starts"
    if not promotion.end and (is_retention or promotion.clawback):
        yield "last_day", "it must end for its lines to be counted"
    if paid_on := promotion.paid_on:
        if paid_on.day != 1:
            yield "paid_on", "give the first day of the bill's month"
        elif paid_on < (promotion.period.last_day if is_retention else promotion.start):
            yield "paid_on", "that bill comes before anything can have been earned"


def _names(promotion: Promotion, book: Book) -> Iterator[tuple[str, str]]:
    tariffs = [tariff.code for tariff in book.rules(Percentile) if tariff.ports]
    for name, what, given, known in (
        ("order_types", "order type", promotion.order_types, EARNING_TYPES),
        ("sets", "set", promotion.sets, book.sets),
        ("products", "product", promotion.products, book.products),
        ("kinds", "kind", promotion.kinds, [kind.value for kind in Kind]),
        ("facts", "fact", promotion.facts, book.facts),
        (
            "item",
            "one-off item",
            [promotion.item],
            [c for c, i in book.items.items() if i.is_one_off],
        ),
        ("rental_items", "rental", promotion.rental_items, rented_items(book)),
        ("tariff", "usage tariff with ports", [promotion.tariff], tariffs),
    ):
        yield from ((name, unknown(what, one, known)) for one in given if one and one not in known)
    for name in promotion.facts.keys() & book.facts.keys():
        try:
            promotion.facts[name] = book.facts[name].stored(promotion.facts[name])
        except ValueError as error:
            yield "facts", f"{name}: {error}"
    for name, items in ("item", [promotion.item]), ("rental_items", promotion.rental_items):
        for item in (item for item in items if is_outside_tax(book, item, promotion.start)):
            yield name, f"{item} is outside tax, and no promotion can reduce it"
    if plan := promotion.price_plan:
        items = (
            f"{code}-{plan}" for code in sorted(book.select(promotion.sets, promotion.products))
        )
        if missing := next((item for item in items if item not in book.items), None):
            yield "price_plan", f"the price book has no item {missing}"
