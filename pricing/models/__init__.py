from pricing.models.catalogue import PriceItem, Product, ProductSet, Rule
from pricing.models.prices import PriceList, PriceListRow, PriceRow

__all__ = ["PriceItem", "PriceList", "PriceListRow", "PriceRow", "Product", "ProductSet", "Rule"]
