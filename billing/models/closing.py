"""Months whose accounts are closed, and what they said. The database lets none of it change."""

from datetime import date

from django.conf import settings
from django.db import models
from simple_history.models import HistoricalRecords

from billing.models.invoices import Invoice
from wholesale.db.fields import MoneyField
from wholesale.db.guards import Frozen, FrozenWithParent, Keeps
from wholesale.models import Operator, Provider
from wholesale.values.periods import DAY

_CLOSED = "a closed month cannot change"
_PART_OF_MONTH = FrozenWithParent(
    _CLOSED, column="closed_month_id", parent="billing_closedmonth", when="is_sealed"
)


class ClosedMonth(models.Model):
    """Every earlier day is closed with it."""

    provider = models.ForeignKey(Provider, models.PROTECT, related_name="closed_months")
    month = models.DateField(help_text="Its first day.")
    last_day = models.DateField()
    last_invoice = models.PositiveIntegerField(
        help_text="In the series. Any later one is posted after this month, whatever its date."
    )
    account_codes = models.JSONField(default=dict, help_text="As they stood at the close.")
    closed_at = models.DateTimeField(auto_now_add=True)
    closed_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, blank=True, related_name="+"
    )
    # Set once its rows are written, in the same transaction.
    is_sealed = models.BooleanField(default=False, editable=False)
    history = HistoricalRecords(excluded_fields=["is_sealed", "account_codes"])

    guards = [
        Frozen(_CLOSED, when="OLD.is_sealed"),
        Keeps(
            _CLOSED,
            table="billing_entry",
            columns=("provider_id", "type", "day", "amount"),
            where="provider_id = OLD.provider_id AND last_day >= OLD.day",
        ),
    ]

    class Meta:
        ordering = ["-month", "provider__name"]
        constraints = [models.UniqueConstraint("provider", "month", name="one_close_a_month")]

    def __str__(self) -> str:
        return f"{self.provider}, {self.month:%B %Y}"

    @property
    def end(self) -> date:
        return self.last_day + DAY


class ClosedPosting(models.Model):
    """A line of a closed month's journal, in all the detail that an export can ask for."""

    closed_month = models.ForeignKey(ClosedMonth, models.PROTECT, related_name="postings")
    day = models.DateField("date")
    document = models.CharField(max_length=60)
    operator_code = models.CharField(max_length=60, blank=True)
    purpose = models.CharField(max_length=30)
    amount = MoneyField(help_text="A debit, or negative for a credit.")
    product_set = models.CharField(max_length=60, blank=True)
    tax_code = models.CharField(max_length=60, blank=True)
    of_entry = models.BooleanField(help_text="If not, it is of an invoice.")

    guards = [_PART_OF_MONTH]

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return f"{self.document}: {self.amount} to {self.purpose}"


class ClosedRevenue(models.Model):
    """An operator's revenue of one kind, from one product set, in a closed month."""

    closed_month = models.ForeignKey(ClosedMonth, models.PROTECT, related_name="revenue")
    operator = models.ForeignKey(Operator, models.PROTECT, related_name="+")
    kind = models.CharField(max_length=12)
    product_set = models.CharField(max_length=60, blank=True)
    invoiced = MoneyField()
    deferred = MoneyField()
    accrued = MoneyField()
    earned = MoneyField()
    # So that no later month has to read this one's charges again.
    deferred_to = models.JSONField(default=dict, help_text="What is deferred, by its month.")

    guards = [_PART_OF_MONTH]

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return f"{self.earned} of {self.kind} from {self.operator}"


class PostedAsManual(models.Model):
    """An invoice whose credits version 0.1.0 posted to manual revenue, where they stay."""

    invoice = models.OneToOneField(Invoice, models.PROTECT, primary_key=True, related_name="+")

    guards = [Frozen("what has been posted cannot change")]

    def __str__(self) -> str:
        return str(self.invoice)
