"""E-mails to operators, and when reminders are to go."""

from django.db import models
from simple_history.models import HistoricalRecords

from billing.models.invoices import Invoice
from billing.models.receivables import Dispute
from wholesale.models import Operator, Provider


class Delivery(models.Model):
    """An e-mail to an operator, and what became of it.

    It carries an invoice, the answer to a dispute or a statement. With none, it is a reminder.
    """

    class Status(models.TextChoices):
        WAITING = "waiting"
        SENT = "sent"
        FAILED = "failed"
        NOT_NEEDED = "not-needed", "Not needed"

    operator = models.ForeignKey(Operator, models.PROTECT, related_name="deliveries")
    invoice = models.ForeignKey(Invoice, models.PROTECT, null=True, related_name="deliveries")
    dispute = models.ForeignKey(Dispute, models.PROTECT, null=True, related_name="deliveries")
    statement_from = models.DateField(null=True)
    statement_to = models.DateField(null=True)
    is_scheduled = models.BooleanField("sent by the schedule", default=False)
    # What a reminder lists: see billing.receivables.reminders.Chased.
    chased = models.JSONField(default=list)
    status = models.CharField(max_length=10, choices=Status, default=Status.WAITING)
    message = models.TextField(blank=True, help_text="Why it has not gone.")
    attempts = models.PositiveSmallIntegerField(default=0)
    asked_at = models.DateTimeField(auto_now_add=True)
    try_at = models.DateTimeField(auto_now_add=True)
    sent_at = models.DateTimeField(null=True)
    recipients = models.TextField(blank=True)

    class Meta:
        ordering = ["-id"]
        verbose_name = "e-mail"

    def __str__(self) -> str:
        return f"{self.what} to {self.operator}"

    @property
    def what(self) -> str:
        if self.invoice:
            return str(self.invoice)
        if self.dispute_id:
            return "Answer to a dispute"
        return "Statement" if self.statement_to else "Reminder"


class ReminderStep(models.Model):
    """A reminder goes when something has been overdue for this long. With no steps, none does."""

    provider = models.ForeignKey(Provider, models.CASCADE, related_name="reminder_steps")
    days = models.PositiveSmallIntegerField("days overdue")
    history = HistoricalRecords()

    class Meta:
        ordering = ["days"]
        constraints = [models.UniqueConstraint("provider", "days", name="one_reminder_a_day")]

    def __str__(self) -> str:
        return f"Reminder on day {self.days} overdue"
