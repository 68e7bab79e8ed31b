from django.db import models
from simple_history.models import HistoricalRecords

from wholesale.models import Operator


class ClosedAccount(models.Model):
    """An operator whose lines have all gone to another. It is still sent its last bill."""

    operator = models.OneToOneField(Operator, models.PROTECT, related_name="closure")
    day = models.DateField("closed from")
    successor = models.ForeignKey(Operator, models.PROTECT, related_name="+")
    history = HistoricalRecords()

    def __str__(self) -> str:
        return f"{self.operator}, closed from {self.day}"
