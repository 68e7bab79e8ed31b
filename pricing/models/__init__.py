from pricing.models.catalogue import PriceItem, Product, ProductSet, Rule
from pricing.models.prices import PriceList, PriceListRow, PriceNotice, PriceRow

__all__ = [
    "PriceItem",
    "PriceList",
    "PriceListRow",
    "PriceNotice",
    "PriceRow",
    "Product",
    "ProductSet",
    "Rule",
]
