"""A promotion is data: a period, who is eligible, a benefit, when it is paid, and a clawback."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from typing import Self

from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from simple_history.models import HistoricalRecords

from promotions.rules.clawback import ClawbackRule
from wholesale.db.fields import ExactField, MoneyField
from wholesale.models import Operator, Provider
from wholesale.models.base import Dated, validate_code
from wholesale.values.periods import LATEST, Period, month_of

_CENT_OR_MORE = [MinValueValidator(Decimal("0.01"))]
_MONTHS = [MinValueValidator(1), MaxValueValidator(120)]


class PromotionQuerySet(models.QuerySet["Promotion"]):
    def open_to(self, operators: Iterable[Operator]) -> Self:
        """Those that are for everyone, or that name one of the operators."""
        named = Promotion.operators.through.objects.filter(promotion=models.OuterRef("pk"))
        return self.filter(
            ~models.Exists(named) | models.Exists(named.filter(operator__in=operators))
        )


class Promotion(Dated):
    class Benefit(models.TextChoices):
        AMOUNT = "amount", "An amount for each order"
        AMOUNT_AND_CHARGES = "amount-and-charges", "An amount, and the order's own charges"
        WAIVER = "waiver", "A waived charge"
        RETENTION = "retention", "An amount for each line that stays"
        USAGE_TIERS = "usage-tiers", "A tiered price for usage"
        LIFETIME_PRICE = "lifetime-price", "A lifetime price, from a limited pool"
        RENTAL_DISCOUNT = "rental-discount", "A discount off the rental, for some months"

    class DatedBy(models.TextChoices):
        COMPLETED = "completed"
        ORDERED = "ordered"

    provider = models.ForeignKey(Provider, models.PROTECT, related_name="promotions")
    code = models.CharField(max_length=60, validators=[validate_code])
    name = models.CharField(max_length=200, help_text="Operators read this on their invoices.")
    withdrawn_from = models.DateField(
        null=True, blank=True, help_text="The first day on which nothing is earned."
    )

    operators = models.ManyToManyField(
        Operator,
        blank=True,
        related_name="private_promotions",
        verbose_name="only for",
        help_text="With none, it is for every operator.",
    )
    order_types = models.JSONField(default=list, blank=True)
    sets = models.JSONField(default=list, blank=True)
    products = models.JSONField(
        default=list, blank=True, help_text="With no sets and no products, any product earns."
    )
    facts = models.JSONField(default=dict, blank=True, help_text="What the order must say.")
    dated_by = models.CharField(max_length=10, choices=DatedBy, default=DatedBy.COMPLETED)

    benefit = models.CharField(max_length=20, choices=Benefit)
    amount = MoneyField(
        null=True,
        blank=True,
        validators=_CENT_OR_MORE,
        help_text="For a waived charge, the most that is given back.",
    )
    kinds = models.JSONField("kinds given back", default=list, blank=True)
    item = models.CharField("item waived", max_length=60, blank=True)
    tariff = models.CharField("usage tariff", max_length=60, blank=True)
    tiers = models.JSONField(
        default=list, blank=True, help_text="Each tier's kbps a port, and its price for a Mbps."
    )
    price_plan = models.CharField(
        max_length=30, blank=True, help_text="With intro, a line rents at <product>-intro."
    )
    places = models.PositiveIntegerField(null=True, blank=True)
    places_per_operator = models.PositiveIntegerField(null=True, blank=True)
    percent = ExactField(
        "discount, %",
        null=True,
        blank=True,
        validators=[*_CENT_OR_MORE, MaxValueValidator(100)],
        help_text="100 makes the months free.",
    )
    months = models.PositiveSmallIntegerField(
        null=True, blank=True, validators=_MONTHS, help_text="From the order's effective date."
    )
    rental_items = models.JSONField(
        "rentals discounted",
        default=list,
        blank=True,
        help_text="With none, all of the line's rentals are.",
    )
    paid_on = models.DateField(
        "paid on the bill for",
        null=True,
        blank=True,
        help_text="Empty for the first bill that sees it earned.",
    )

    clawback_days = models.PositiveSmallIntegerField(
        null=True,
        blank=True,
        validators=[MinValueValidator(1), MaxValueValidator(3650)],
        help_text="A line ceased in fewer days than these left early.",
    )
    clawback_percent = ExactField(
        "clawback threshold, %",
        null=True,
        blank=True,
        validators=[MinValueValidator(0), MaxValueValidator(100)],
    )
    clawback_amount = MoneyField(
        null=True, blank=True, validators=_CENT_OR_MORE, help_text="For each early leaver."
    )

    clawback_months = models.PositiveSmallIntegerField(
        "sliding clawback, months",
        null=True,
        blank=True,
        validators=_MONTHS,
        help_text="A line that leaves sooner pays back its rebate for each month not completed.",
    )

    # As the price book last gave it, to tell a new edition from staff's own changes.
    book_text = models.TextField(blank=True, editable=False)
    history = HistoricalRecords(excluded_fields=["book_text"], m2m_fields=[operators])

    objects = PromotionQuerySet.as_manager()

    class Meta(Dated.Meta):
        ordering = ["-start", "code"]
        constraints = [
            *Dated.Meta.constraints,
            models.UniqueConstraint("provider", "code", name="one_promotion_a_code"),
        ]

    def __str__(self) -> str:
        return f"{self.code} {self.name}"

    def named_operators(self) -> set[int]:
        """Their ids. It is empty where the promotion is for everyone."""
        return {operator.pk for operator in self.operators.all()} if self.pk else set()

    def those_it_is_for(self, operators: Iterable[Operator]) -> list[Operator]:
        named = self.named_operators()
        return [operator for operator in operators if not named or operator.pk in named]

    @property
    def running(self) -> Period:
        """Its period, less whatever a withdrawal took off."""
        end = min(self.period.end, self.withdrawn_from or LATEST)
        return Period(self.start, max(self.start, end))

    @property
    def is_for_orders(self) -> bool:
        return self.benefit not in (self.Benefit.RETENTION, self.Benefit.USAGE_TIERS)

    @property
    def first_bill(self) -> date:
        """The cut-off of the first bill that can pay it."""
        if self.benefit == self.Benefit.RETENTION:
            return self.paid_on or month_of(self.period.last_day).end
        return self.paid_on or self.start

    @property
    def clawback(self) -> ClawbackRule | None:
        if not (self.clawback_days and self.clawback_amount):
            return None
        return ClawbackRule(
            self.clawback_days, Decimal(self.clawback_percent or 0), self.clawback_amount
        )

    @property
    def has_clawback(self) -> bool:
        """One with a threshold, or one that slides."""
        return bool(self.clawback or self.clawback_months)

    @property
    def source(self) -> str:
        """Under which the ledger keeps its rebates."""
        return f"promotion:{self.code}"

    @property
    def clawback_source(self) -> str:
        return f"clawback:{self.code}"


class ClawbackWaiver(models.Model):
    promotion = models.ForeignKey(Promotion, models.PROTECT, related_name="waivers")
    operator = models.ForeignKey(Operator, models.PROTECT, related_name="clawback_waivers")
    reason = models.CharField(max_length=250)
    history = HistoricalRecords()

    class Meta:
        constraints = [models.UniqueConstraint("promotion", "operator", name="one_waiver_each")]

    def __str__(self) -> str:
        return f"Clawback of {self.promotion.code} waived for {self.operator}"


class PlacesDecided(models.Model):
    """The revision of a provider's facts at which its pools' places were last handed out."""

    provider = models.OneToOneField(Provider, models.CASCADE, related_name="+")
    revision = models.BigIntegerField()

    class Meta:
        verbose_name_plural = "places decided"

    def __str__(self) -> str:
        return f"places at revision {self.revision}"
