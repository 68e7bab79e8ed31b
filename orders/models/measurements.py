"""What was measured on lines and circuits. Each row records the load that brought it."""

from typing import Any

from django.db import models
from django.db.models.functions import Coalesce
from simple_history.models import HistoricalRecords

from orders.models.services import UNCHECKED, Service
from wholesale.db.fields import ExactField
from wholesale.models import Load, Operator

# The reference under which a row was loaded, kept only on a line that a renumber concerns. If the
# number turns out to have been another line's by then, the row moves.
_AS_LOADED: dict[str, Any] = {"max_length": 60, "blank": True, "db_default": ""}


class TrafficDay(models.Model):
    """One class of a circuit's samples for a day of UTC, which has no clock changes."""

    service = models.ForeignKey(Service, models.PROTECT, related_name="traffic", **UNCHECKED)
    day = models.DateField()
    traffic_class = models.CharField("class", max_length=8)
    minutes = models.PositiveSmallIntegerField(help_text="Between samples.")
    samples = models.BinaryField(help_text="See orders.traffic.packing.")
    number = models.CharField(**_AS_LOADED)
    load = models.ForeignKey(Load, models.PROTECT, related_name="+", **UNCHECKED)

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["service", "day", "traffic_class", "number"], name="one_row_a_circuit_day"
            )
        ]

    def __str__(self) -> str:
        return f"{self.service} {self.traffic_class} {self.day}"


class Session(models.Model):
    service = models.ForeignKey(Service, models.PROTECT, related_name="sessions", **UNCHECKED)
    start = models.DateTimeField()
    day = models.DateField(db_index=True, help_text="On which it started, in the provider's time.")
    minutes = ExactField()
    kbps = ExactField(null=True, blank=True)
    number = models.CharField(**_AS_LOADED)
    load = models.ForeignKey(Load, models.PROTECT, related_name="+", **UNCHECKED)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["service", "start"], name="one_session_a_start")
        ]

    def __str__(self) -> str:
        return f"{self.service} at {self.start}"


class Reading(models.Model):
    """What was used on one of a line's meters. It is an amount, and not a running total."""

    service = models.ForeignKey(Service, models.PROTECT, related_name="readings", **UNCHECKED)
    meter = models.CharField(max_length=60)
    start = models.DateTimeField("time")
    day = models.DateField(db_index=True, help_text="In the provider's time.")
    quantity = ExactField()
    number = models.CharField(**_AS_LOADED)
    load = models.ForeignKey(Load, models.PROTECT, related_name="+", **UNCHECKED)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["service", "start", "meter"], name="one_reading_a_time")
        ]

    def __str__(self) -> str:
        return f"{self.service}, {self.meter} at {self.start}"


class Capacity(models.Model):
    """A circuit's booked bandwidth, from a moment until its next row."""

    service = models.ForeignKey(Service, models.PROTECT, related_name="capacities", db_index=False)
    start = models.DateTimeField("from")
    mbps = ExactField("Mbps")
    number = models.CharField(**_AS_LOADED)
    load = models.ForeignKey(Load, models.PROTECT, related_name="+", **UNCHECKED)

    class Meta:
        verbose_name_plural = "capacities"
        constraints = [
            models.UniqueConstraint(fields=["service", "start"], name="one_capacity_a_moment")
        ]

    def __str__(self) -> str:
        return f"{self.service} at {self.mbps} Mbps from {self.start}"


class AcceptedMonth(models.Model):
    """Staff's decision to bill a thinly sampled month on the samples that it has."""

    operator = models.ForeignKey(Operator, models.PROTECT, related_name="accepted_months")
    tariff = models.CharField(max_length=60)
    month = models.DateField()
    service = models.ForeignKey(
        Service,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="+",
        verbose_name="circuit",
        help_text="Where each circuit is charged by itself. Empty for all of them.",
        **UNCHECKED,
    )
    reason = models.CharField(max_length=250)
    history = HistoricalRecords()

    class Meta:
        ordering = ["-month"]
        constraints = [
            models.UniqueConstraint(
                *("operator", "tariff", "month", Coalesce("service", 0)),
                name="one_acceptance_a_circuit_month",
            )
        ]

    def __str__(self) -> str:
        circuit = f" on {self.service}" if self.service_id else ""
        return f"{self.operator}, {self.tariff}{circuit}, {self.month:%B %Y}"
