"""Lines and circuits, and who rented what on them.

These tables hold a million rows and are written by COPY, where each foreign-key constraint costs
as much as the write. Nothing that they point to can be deleted, so they go without.
"""

from typing import Any, Self

from django.db import models

from pricing.models import Product
from wholesale.db.guards import NoOverlap
from wholesale.models import Load, Operator, Provider
from wholesale.models.base import Dated

UNCHECKED: dict[str, Any] = {"db_constraint": False, "db_index": False}


class Service(models.Model):
    """A line, under its latest number. The go-live columns are for one that was in place."""

    provider = models.ForeignKey(Provider, models.PROTECT, related_name="services", **UNCHECKED)
    reference = models.CharField("number or circuit id", max_length=60)
    # Null where the reference is plain already, as most are, so that they need no second index.
    # Null too where it has `numbers`, which have their own.
    plain_reference = models.CharField(max_length=180, null=True, editable=False)  # noqa: DJ001
    is_stored_twice = models.BooleanField(
        db_default=False,
        editable=False,
        help_text="An earlier release took another spelling of it for another line.",
    )
    # 0, until a renumber concerns it. Then its own id, which lets two lines end on one number.
    numbering = models.BigIntegerField(db_default=0, editable=False)

    go_live_since = models.DateField(null=True, blank=True)
    go_live_operator = models.ForeignKey(
        Operator, models.PROTECT, null=True, blank=True, related_name="+", **UNCHECKED
    )
    go_live_product = models.ForeignKey(
        Product, models.PROTECT, null=True, blank=True, related_name="+", **UNCHECKED
    )
    go_live_quantity = models.PositiveIntegerField(null=True, blank=True)
    go_live_facts = models.JSONField(null=True, blank=True)
    go_live_load = models.ForeignKey(
        Load, models.PROTECT, null=True, blank=True, related_name="+", **UNCHECKED
    )

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["reference", "provider", "numbering"], name="one_service_a_number"
            )
        ]
        indexes = [
            models.Index(
                fields=["plain_reference"],
                condition=models.Q(plain_reference__isnull=False),
                name="service_by_plain_reference",
            ),
            models.Index(
                fields=["provider"],
                condition=models.Q(is_stored_twice=True),
                name="service_stored_twice",
            ),
        ]

    def __str__(self) -> str:
        return self.reference


class ServiceNumberQuerySet(models.QuerySet["ServiceNumber"]):
    def standing(self, provider: Provider | int) -> Self:
        return self.filter(service__provider=provider, until=None)


class ServiceNumber(models.Model):
    """A line's time under one reference. Only a line that a renumber concerns has these.

    They follow from the orders. One that no longer does is kept, for the invoices that showed it.
    """

    service = models.ForeignKey(
        Service, models.PROTECT, related_name="numbers", db_constraint=False
    )
    reference = models.CharField(max_length=60, db_index=True)
    plain_reference = models.CharField(max_length=180, db_index=True)
    start = models.DateField("from", null=True, help_text="Empty for the line's first.")
    end = models.DateField(null=True)
    is_taken = models.BooleanField(help_text="It ends because another line was given it.")
    since = models.BigIntegerField(help_text="The revision that recorded it.")
    until = models.BigIntegerField(null=True, help_text="The revision that replaced it.")

    objects = ServiceNumberQuerySet.as_manager()

    class Meta:
        default_permissions = ()
        indexes = [
            models.Index(
                fields=["service"],
                condition=models.Q(is_taken=True, until=None),
                name="number_taken",
            )
        ]

    def __str__(self) -> str:
        return self.reference


class ServicePeriod(Dated):
    """Days on which a service stood unchanged. It follows from the orders, and is never edited."""

    service = models.ForeignKey(Service, models.PROTECT, related_name="periods", **UNCHECKED)
    operator = models.ForeignKey(Operator, models.PROTECT, related_name="periods", **UNCHECKED)
    product = models.ForeignKey(Product, models.PROTECT, related_name="periods", **UNCHECKED)
    quantity = models.PositiveIntegerField(default=1)
    facts = models.JSONField(default=dict, blank=True)

    guards = [NoOverlap("service periods may not overlap", owner="service_id")]

    class Meta(Dated.Meta):
        indexes = [
            models.Index(fields=["service", "operator"]),
            models.Index(fields=["operator", "product"]),
            models.Index(
                fields=["operator", "end"],
                condition=models.Q(end__isnull=False),
                name="period_by_end",
            ),
        ]

    def __str__(self) -> str:
        return f"{self.product.code} {self.period}"
