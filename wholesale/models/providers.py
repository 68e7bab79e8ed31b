"""The network owner who sends the invoices."""

from datetime import date, datetime
from zoneinfo import ZoneInfo, available_timezones

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator, RegexValidator
from django.db import models
from simple_history.models import HistoricalRecords

from wholesale.db.fields import ExactField, MoneyField
from wholesale.db.guards import NoOverlap
from wholesale.models.base import Dated, Party, validate_code
from wholesale.values.calendars import WorkCalendar, check_holiday_calendar


def validate_time_zone(name: str) -> None:
    if name not in available_timezones():
        raise ValidationError("Give a time zone such as Europe/Dublin.")


class Provider(Party):
    code = models.CharField(max_length=60, unique=True, validators=[validate_code])
    legal_name = models.CharField(max_length=200, blank=True)
    company_number = models.CharField(max_length=60, blank=True)
    currency = models.CharField(
        max_length=3, validators=[RegexValidator(r"\A[A-Z]{3}\Z", "Give a code such as EUR.")]
    )
    time_zone = models.CharField(max_length=60, validators=[validate_time_zone])
    holiday_region = models.CharField(
        max_length=10, blank=True, help_text="Where a country's holidays differ by region: ENG."
    )
    tax_name = models.CharField(max_length=20, default="VAT")
    payment_days = models.PositiveSmallIntegerField(
        default=30, validators=[MaxValueValidator(365)], help_text="From invoice date to due date."
    )
    dispute_days = models.PositiveSmallIntegerField(
        null=True, blank=True, help_text="In which an invoice can be disputed. Empty for no limit."
    )
    collection_percent = ExactField(
        "collection costs, %", default=0, validators=[MinValueValidator(0), MaxValueValidator(100)]
    )
    collection_least = MoneyField(
        "collection costs, at least", default=0, validators=[MinValueValidator(0)]
    )
    bank_name = models.CharField(max_length=100, blank=True)
    bank_account = models.CharField(max_length=60, blank=True, help_text="IBAN, or account number.")
    bank_code = models.CharField(max_length=20, blank=True, help_text="BIC, sort code or BSB.")
    contact_name = models.CharField(
        "contact",
        max_length=100,
        blank=True,
        default="",
        db_default="",
        help_text="The person or the department that answers questions on invoices.",
    )
    phone = models.CharField("telephone", max_length=40, blank=True, default="", db_default="")
    legal_footer = models.TextField(
        max_length=400,
        blank=True,
        default="",
        db_default="",
        help_text="On every page of an invoice: the registered office, or court of registration.",
    )
    credit_note_wording = models.TextField(
        "credit-note wording",
        max_length=400,
        blank=True,
        default="",
        db_default="",
        help_text="On every credit note. In Belgium, it replaces our sentence on repaying the VAT.",
    )
    # The name of a stored file: see wholesale.actions.logos.
    logo = models.CharField(max_length=255, blank=True, default="", db_default="")
    drafts_monthly = models.BooleanField(
        default=True, help_text="Celery beat drafts each month's bills on its first day."
    )
    is_demo = models.BooleanField(
        "demonstration", default=False, help_text="Its invoices say that they are not real."
    )
    history = HistoricalRecords()

    class Meta:
        ordering = ["name"]

    def clean(self) -> None:
        try:
            check_holiday_calendar(self.country, self.holiday_region)
        except ValueError as error:
            raise ValidationError(f"Check the country and holiday region: {error}.") from None

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.time_zone)

    def today(self) -> date:
        return datetime.now(self.zone).date()

    def work_calendar(self) -> WorkCalendar:
        closed = frozenset(self.holidays.values_list("day", flat=True))
        return WorkCalendar(self.country, self.holiday_region, closed)


class Holiday(models.Model):
    """A day off beyond the country's public holidays."""

    provider = models.ForeignKey(Provider, models.CASCADE, related_name="holidays")
    day = models.DateField()
    name = models.CharField(max_length=100)
    history = HistoricalRecords()

    class Meta:
        ordering = ["day"]
        constraints = [models.UniqueConstraint("provider", "day", name="one_holiday_a_day")]

    def __str__(self) -> str:
        return f"{self.name}, {self.day}"


class TaxRate(Dated):
    provider = models.ForeignKey(Provider, models.CASCADE, related_name="tax_rates")
    percent = ExactField(validators=[MinValueValidator(0), MaxValueValidator(100)])
    history = HistoricalRecords()

    guards = [NoOverlap("tax rates may not overlap", owner="provider_id")]

    class Meta(Dated.Meta):
        ordering = ["start"]

    def __str__(self) -> str:
        return f"{self.percent}% {self.period}"


class InterestRate(Dated):
    """A year's interest on overdue amounts."""

    provider = models.ForeignKey(Provider, models.CASCADE, related_name="interest_rates")
    percent = ExactField(validators=[MinValueValidator(0), MaxValueValidator(100)])
    history = HistoricalRecords()

    guards = [NoOverlap("interest rates may not overlap", owner="provider_id")]

    class Meta(Dated.Meta):
        ordering = ["start"]

    def __str__(self) -> str:
        return f"{self.percent}% {self.period}"


class InvoiceSeries(models.Model):
    """One run of numbers, shared by a provider's invoices and credit notes."""

    provider = models.OneToOneField(Provider, models.CASCADE, related_name="series")
    prefix = models.CharField(
        max_length=12,
        validators=[RegexValidator(r"\A[A-Za-z0-9-]+\Z", "Use letters, digits and hyphens.")],
    )
    first_number = models.PositiveIntegerField(default=1, validators=[MinValueValidator(1)])
    history = HistoricalRecords()

    class Meta:
        verbose_name_plural = "invoice series"

    def __str__(self) -> str:
        return self.number(self.first_number)

    def number(self, sequence: int) -> str:
        return f"{self.prefix}{sequence:06d}"
