"""What is kept of a draft that has gone, so that a link to it can lead to the next."""

from typing import Any

from django.db import models
from django.db.models.signals import post_delete
from django.dispatch import receiver

from billing.models.runs import Bill
from wholesale.models import Operator


class DiscardedDraft(models.Model):
    id = models.BigIntegerField(primary_key=True, help_text="The id that its bill had.")
    operator = models.ForeignKey(Operator, models.CASCADE, related_name="+")
    month = models.DateField()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.operator}, {self.month:%B %Y}"


@receiver(post_delete, sender=Bill)
def _remember(instance: Bill, **_: Any) -> None:
    DiscardedDraft(id=instance.pk, operator_id=instance.operator_id, month=instance.month).save()
