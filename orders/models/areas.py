from django.db import models
from simple_history.models import HistoricalRecords

from wholesale.models import Provider


class Area(models.Model):
    """Homes that the network passes, of which an operator may commit to take a share."""

    provider = models.ForeignKey(Provider, models.PROTECT, related_name="areas")
    code = models.CharField("area", max_length=60)
    cohort = models.CharField(max_length=60)
    homes_passed = models.PositiveIntegerField()
    delivered = models.DateField()
    cohort_start = models.DateField()
    history = HistoricalRecords()

    class Meta:
        ordering = ["code"]
        constraints = [models.UniqueConstraint("provider", "code", name="one_area_a_code")]

    def __str__(self) -> str:
        return self.code
