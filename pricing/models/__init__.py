from pricing.models.book_changes import BookChange
from pricing.models.catalogue import PriceItem, Product, ProductSet, Rule
from pricing.models.prices import PriceList, PriceListRow, PriceNotice, PriceRow, PrivatePrice

__all__ = [
    "BookChange",
    "PriceItem",
    "PriceList",
    "PriceListRow",
    "PriceNotice",
    "PriceRow",
    "PrivatePrice",
    "Product",
    "ProductSet",
    "Rule",
]
