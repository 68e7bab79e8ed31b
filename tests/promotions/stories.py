"""What the stories about promotions share."""

from datetime import date

from promotions.actions.edit_promotions import save_promotion
from tests import shorthand
from wholesale.facts.audit import Author

day = date.fromisoformat


def order(office, *phrases):
    """`A1 alder provide connect 2017-11-15` is order A1, on line A."""
    rows = []
    for phrase in phrases:
        reference, rest = phrase.split(maxsplit=1)
        rows.append(f"{rest} order={reference} service={reference.rstrip('0123456789')}")
    office.load("orders", shorthand.orders(*rows))


def in_place(office, *phrases):
    """`A alder connect 2012-01-01` is line A, at go-live."""
    rows = ["{1} service={0}".format(*phrase.split(maxsplit=1)) for phrase in phrases]
    office.load("services", shorthand.services(*rows))


def promotion(office, code):
    return office.provider.promotions.get(code=code)


def change(office, code, **columns):
    changed = promotion(office, code)
    for name, value in columns.items():
        setattr(changed, name, value)
    save_promotion(changed, author=Author())


def by_line(office, kind, month=None, operator=None, **filters):
    return office.totals(month, operator, by="service__reference", kind=kind, **filters)
