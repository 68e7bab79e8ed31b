from django.db import models


class Submission(models.Model):
    """A form or an API request that must act only once, and the answer that it got."""

    key = models.CharField(max_length=64, primary_key=True)
    request = models.CharField(max_length=64, blank=True, help_text="A digest of what was asked.")
    answer = models.BinaryField(null=True, help_text="Encrypted. Empty while it is worked on.")
    received_at = models.DateTimeField(auto_now_add=True, db_index=True)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return f"submission of {self.received_at}"
