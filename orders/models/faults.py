"""Faults on lines, for which a book may pay when they are repaired late."""

from collections.abc import Iterable
from datetime import date
from typing import Self

from django.db import models
from simple_history.models import HistoricalRecords

from orders.models.services import Service
from wholesale.models import Operator, Provider


class FaultQuerySet(models.QuerySet["Fault"]):
    def with_line(self) -> Self:
        """`line` is the period of its service on the day of the report, if there is one.

        It is not stored, as an order that is loaded late can give that day to another operator.
        """
        reported = models.F("reported")
        lasts = models.Q(service__periods__end=None) | models.Q(service__periods__end__gt=reported)
        then = lasts & models.Q(service__periods__start__lte=reported)
        return self.alias(line=models.FilteredRelation("service__periods", condition=then))

    def on_lines_of(self, operators: Iterable[Operator | int]) -> Self:
        return self.with_line().filter(line__operator__in=operators)

    def on_no_line(self) -> Self:
        return self.with_line().filter(line__isnull=True)

    def first_repairs(self) -> list[tuple[int, date]]:
        """Each operator whose line one of these is on, with the first day that one was restored."""
        repaired = self.with_line().filter(void=False, restored__isnull=False, line__isnull=False)
        return list(
            repaired.order_by().values_list("line__operator").annotate(models.Min("restored"))
        )

    def with_status(self, status: str) -> Self:
        if status == "void":
            return self.filter(void=True)
        return self.filter(void=False, restored__isnull=status == "open")


class Fault(models.Model):
    provider = models.ForeignKey(Provider, models.PROTECT, related_name="faults", db_index=False)
    reference = models.CharField(max_length=60)
    service = models.ForeignKey(Service, models.PROTECT, related_name="faults", db_constraint=False)
    # As the report names it. Its service may have another number now.
    number = models.CharField("number or circuit id", max_length=60)
    reported = models.DateField()
    restored = models.DateField(null=True, blank=True, help_text="Empty while the fault is open.")
    paused_days = models.PositiveIntegerField(
        default=0, help_text="Days that do not count, as when nobody could be let in."
    )
    void = models.BooleanField(default=False, help_text="Entered by mistake.")
    history = HistoricalRecords()

    objects = FaultQuerySet.as_manager()

    class Meta:
        ordering = ["-id"]
        constraints = [
            models.UniqueConstraint(fields=["reference", "provider"], name="one_fault_a_reference"),
            models.CheckConstraint(
                name="fault_restored_after_report",
                condition=models.Q(restored=None) | models.Q(restored__gte=models.F("reported")),
            ),
        ]
        indexes = [models.Index(fields=["provider", "restored"])]

    def __str__(self) -> str:
        return self.reference

    @property
    def status(self) -> str:
        return "void" if self.void else "restored" if self.restored else "open"
