"""What a provider sells, and the rules by which it charges."""

from django.db import models
from simple_history.models import HistoricalRecords

from wholesale.models import Provider
from wholesale.models.base import validate_code


class ProductSet(models.Model):
    """A family of products that rules can name together."""

    provider = models.ForeignKey(Provider, models.PROTECT, related_name="product_sets")
    code = models.CharField(max_length=60, validators=[validate_code])
    name = models.CharField(max_length=200)
    includes = models.JSONField(default=list, blank=True, help_text="The sets that it gathers.")
    history = HistoricalRecords()

    class Meta:
        ordering = ["code"]
        constraints = [models.UniqueConstraint("provider", "code", name="one_set_a_code")]

    def __str__(self) -> str:
        return self.name


class Product(models.Model):
    provider = models.ForeignKey(Provider, models.PROTECT, related_name="products")
    code = models.CharField(max_length=60, validators=[validate_code])
    name = models.CharField(max_length=200)
    product_set = models.ForeignKey(
        ProductSet, models.PROTECT, related_name="products", verbose_name="set"
    )
    rent_free = models.BooleanField(default=False)
    attributes = models.JSONField(
        default=dict, blank=True, help_text="What rules can ask about it, such as its rank."
    )
    history = HistoricalRecords()

    class Meta:
        ordering = ["code"]
        constraints = [models.UniqueConstraint("provider", "code", name="one_product_a_code")]

    def __str__(self) -> str:
        return self.name


class PriceItem(models.Model):
    """Something that has a price. A product's rental has the product's code."""

    provider = models.ForeignKey(Provider, models.PROTECT, related_name="price_items")
    code = models.CharField(max_length=60, validators=[validate_code])
    name = models.CharField(max_length=200)
    section = models.CharField(max_length=60, blank=True, help_text="Of the published price list.")
    per = models.CharField(max_length=30, help_text="once, month, year, hour, km-year...")
    selectors = models.JSONField(
        default=list, blank=True, help_text="The terms or facts that choose among its rows."
    )
    history = HistoricalRecords()

    class Meta:
        ordering = ["code"]
        constraints = [models.UniqueConstraint("provider", "code", name="one_item_a_code")]

    def __str__(self) -> str:
        return f"{self.code}: {self.name}"


class Rule(models.Model):
    """One entry of the book: a fact, a term, or a mechanism with its parameters."""

    provider = models.ForeignKey(Provider, models.PROTECT, related_name="rules")
    mechanism = models.CharField(max_length=30)
    name = models.CharField(max_length=100)
    position = models.PositiveIntegerField(default=0)
    # TOML rather than JSON: it keeps dates and decimals exact, and reads as the book's files do.
    definition = models.TextField(blank=True)
    history = HistoricalRecords(excluded_fields=["position"])

    class Meta:
        ordering = ["mechanism", "position", "id"]
        constraints = [
            models.UniqueConstraint("provider", "mechanism", "name", name="one_rule_a_name")
        ]

    def __str__(self) -> str:
        return self.name
