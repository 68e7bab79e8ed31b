"""Columns that several tables share."""

from datetime import date

from django.core.validators import RegexValidator
from django.db import models

from wholesale.values.codes import CODE, CODE_HELP
from wholesale.values.periods import Period

validate_code = RegexValidator(rf"\A{CODE.pattern}\Z", CODE_HELP)
validate_country = RegexValidator(r"\A[A-Z]{2}\Z", "Give a two-letter country code, such as IE.")


class Dated(models.Model):
    """In force from `start`, and no longer on `end`. People see `last_day` instead."""

    start = models.DateField("from")
    end = models.DateField(null=True, blank=True)

    class Meta:
        abstract = True
        constraints = [
            models.CheckConstraint(
                name="%(app_label)s_%(class)s_ends_after_start",
                condition=models.Q(end=None) | models.Q(end__gt=models.F("start")),
            )
        ]

    @property
    def period(self) -> Period:
        return Period.between(self.start, self.end)

    @property
    def last_day(self) -> date | None:
        return self.period.last_day if self.end else None


def in_force_on(day: date) -> models.Q:
    return models.Q(start__lte=day) & (models.Q(end=None) | models.Q(end__gt=day))


def overlapping(period: Period) -> models.Q:
    return models.Q(start__lt=period.end) & (models.Q(end=None) | models.Q(end__gt=period.start))


class Party(models.Model):
    """One side of an invoice."""

    name = models.CharField(max_length=200)
    address = models.TextField(blank=True, max_length=500)
    postcode = models.CharField(max_length=20, blank=True)
    city = models.CharField(max_length=100, blank=True)
    country = models.CharField(max_length=2, blank=True, validators=[validate_country])
    vat_number = models.CharField("VAT number", max_length=40, blank=True)
    email = models.EmailField(blank=True)
    peppol_id = models.CharField("Peppol id", max_length=80, blank=True)

    class Meta:
        abstract = True

    def __str__(self) -> str:
        return self.name
