from django.db import models

from billing.models.invoices import Invoice
from wholesale.models import Operator


class Delivery(models.Model):
    """An e-mail to an operator, and what became of it. With no invoice, it is a reminder."""

    class Status(models.TextChoices):
        WAITING = "waiting"
        SENT = "sent"
        FAILED = "failed"
        NOT_NEEDED = "not-needed", "Not needed"

    operator = models.ForeignKey(Operator, models.PROTECT, related_name="deliveries")
    invoice = models.ForeignKey(Invoice, models.PROTECT, null=True, related_name="deliveries")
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
        return f"{self.invoice or 'Reminder'} to {self.operator}"
