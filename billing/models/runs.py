"""Bill runs. All their state is here, so a run resumes whatever a broker or worker has lost."""

from decimal import Decimal
from functools import cache
from typing import Any

from django.conf import settings
from django.db import models

from wholesale.db.fields import MoneyField
from wholesale.db.guards import Frozen
from wholesale.models import Operator, Provider
from wholesale.values.money import ZERO


class BillQuerySet(models.QuerySet["Bill"]):
    def last_issued(self, operator: Operator) -> "Bill | None":
        return self.filter(operator=operator, status=Bill.Status.ISSUED).order_by("month").last()


@cache
def _no_invoice(invoice: Any) -> type[Exception]:
    return type("RelatedObjectDoesNotExist", (invoice.DoesNotExist, AttributeError), {})


class Bill(models.Model):
    """One operator's month. It has an invoice for each billing account with charges."""

    class Status(models.TextChoices):
        RATING = "rating"
        DRAFT = "draft"
        ISSUED = "issued"

    operator = models.ForeignKey(Operator, models.PROTECT, related_name="bills")
    month = models.DateField(help_text="Its first day, which is the cut-off.")
    previous = models.OneToOneField("self", models.PROTECT, null=True, related_name="next")
    revision = models.BigIntegerField(help_text="The last change that it is sure to have seen.")
    status = models.CharField(max_length=10, choices=Status, default=Status.RATING)
    warnings = models.JSONField(default=list)

    objects = BillQuerySet.as_manager()
    guards = [Frozen("an issued bill cannot change", when="OLD.status = 'issued'")]

    class Meta:
        ordering = ["-month", "operator__name"]
        constraints = [models.UniqueConstraint("operator", "month", name="one_bill_a_month")]
        permissions = [("issue_bill", "Can issue a bill")]

    def __str__(self) -> str:
        return f"{self.operator}, {self.month:%B %Y}"

    @property
    def own_invoices(self) -> list[Any]:
        """The main account's first."""
        return sorted(self.invoices.all(), key=lambda invoice: invoice.pk)

    @property
    def invoice(self) -> Any:
        """The first of them, for programs that know of only one."""
        if invoices := self.own_invoices:
            return invoices[0]
        raise _no_invoice(self.invoices.model)("Bill has no invoice.")

    @property
    def net(self) -> Decimal:
        return sum((invoice.net for invoice in self.invoices.all()), ZERO)

    @property
    def total(self) -> Decimal:
        return sum((invoice.total for invoice in self.invoices.all()), ZERO)


class BillPart(models.Model):
    """A share of a bill for one task: a range of services or, with none, the account's charges."""

    bill = models.ForeignKey(Bill, models.CASCADE, related_name="parts")
    first_service = models.BigIntegerField(null=True)
    last_service = models.BigIntegerField(null=True)
    done = models.BooleanField(default=False)

    def __str__(self) -> str:
        return f"part {self.pk} of {self.bill}"


class BillRun(models.Model):
    """A request to draft, and perhaps to issue, a provider's bills for a month."""

    provider = models.ForeignKey(Provider, models.PROTECT, related_name="runs")
    month = models.DateField()
    issue_on = models.DateField(null=True, blank=True, help_text="Empty for drafts only.")
    scheduled = models.BooleanField(default=False, help_text="Started by the calendar.")
    reviewed_only = models.BooleanField(
        default=False, help_text="Issue the drafts as they stand, and fail any that is stale."
    )
    with_documents = models.BooleanField(
        default=True, help_text="If not, they are made on first download or by a later run."
    )
    started_at = models.DateTimeField(auto_now_add=True)
    started_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, blank=True, related_name="+"
    )
    progressed_at = models.DateTimeField(auto_now_add=True)
    finished_at = models.DateTimeField(null=True, blank=True)

    class Meta:
        ordering = ["-id"]
        constraints = [
            models.UniqueConstraint(
                fields=["provider"], condition=models.Q(finished_at=None), name="one_run_at_a_time"
            )
        ]

    def __str__(self) -> str:
        return f"{self.provider}, {self.month:%B %Y}"


class RunEntry(models.Model):
    """How a run is getting on with one operator."""

    class Status(models.TextChoices):
        WORKING = "working"
        DONE = "done"
        SKIPPED = "skipped"
        FAILED = "failed"

    run = models.ForeignKey(BillRun, models.CASCADE, related_name="entries")
    operator = models.ForeignKey(Operator, models.PROTECT, related_name="+")
    bill = models.ForeignKey(Bill, models.SET_NULL, null=True, related_name="entries")
    status = models.CharField(max_length=10, choices=Status, default=Status.WORKING)
    message = models.TextField(blank=True)
    redrafts = models.PositiveSmallIntegerField(
        default=0, help_text="How often its draft was stale by the time that it was to be issued."
    )
    # What somebody saw, and so all that the run may issue. The draft may have gone since.
    reviewed_bill = models.BigIntegerField(null=True)
    reviewed_total = MoneyField(null=True)

    class Meta:
        ordering = ["id"]
        verbose_name_plural = "run entries"

    def __str__(self) -> str:
        return f"{self.operator}: {self.status}"
