"""What a provider sells, and the rules by which it charges."""

from datetime import date

from django.db import models
from django.db.models.functions import Coalesce
from simple_history.models import HistoricalRecords

from pricing.rules.versions import with_days
from wholesale.models import Provider
from wholesale.models.base import validate_code
from wholesale.values.periods import EARLIEST, Period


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


class OpenEnded(models.Model):
    """In force from `start`, and no longer on `end`. Either may be left open."""

    start = models.DateField("from", null=True, blank=True)
    end = models.DateField(null=True, blank=True)

    class Meta:
        abstract = True
        constraints = [
            models.CheckConstraint(
                name="%(app_label)s_%(class)s_ends_after_start",
                condition=models.Q(start=None)
                | models.Q(end=None)
                | models.Q(end__gt=models.F("start")),
            )
        ]

    @property
    def period(self) -> Period:
        return Period.between(self.start or EARLIEST, self.end)

    @property
    def last_day(self) -> date | None:
        return self.period.last_day if self.end else None

    @staticmethod
    def columns_for(days: Period) -> dict[str, date | None]:
        return {"start": days.start if days.start > EARLIEST else None, "end": days.stored_end}


class Rule(OpenEnded):
    """One entry of the book: a fact, a term, or a version of a mechanism with its parameters."""

    provider = models.ForeignKey(Provider, models.PROTECT, related_name="rules")
    mechanism = models.CharField(max_length=30)
    name = models.CharField(max_length=100)
    position = models.PositiveIntegerField(default=0)
    # TOML rather than JSON: it keeps dates and decimals exact, and reads as the book's files do.
    definition = models.TextField(blank=True)
    history = HistoricalRecords(excluded_fields=["position"])

    class Meta(OpenEnded.Meta):
        ordering = ["mechanism", "position", models.F("start").asc(nulls_first=True), "id"]
        constraints = [
            *OpenEnded.Meta.constraints,
            models.UniqueConstraint(
                *("provider", "mechanism", "name"),
                Coalesce("start", models.Value(EARLIEST)),
                name="one_version_a_day",
            ),
        ]

    def __str__(self) -> str:
        return self.name

    @property
    def written(self) -> str:
        """Its definition with its days, as a book's file has it."""
        return with_days(self.period, self.definition)
