from django.conf import settings
from django.db import models

from wholesale.models.operators import Operator
from wholesale.models.providers import Provider


class Load(models.Model):
    """A file that was loaded. Rows too many for a history of their own point here."""

    provider = models.ForeignKey(Provider, models.CASCADE, related_name="loads")
    kind = models.CharField(max_length=20)
    file_name = models.CharField(max_length=255)
    sha256 = models.CharField("SHA-256", max_length=64)
    outcome = models.TextField(blank=True)
    loaded_at = models.DateTimeField(auto_now_add=True)
    loaded_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, blank=True, related_name="+"
    )
    operators = models.ManyToManyField(
        Operator, blank=True, related_name="loads", help_text="Those whose rows it holds."
    )

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"{self.kind} from {self.file_name}"
