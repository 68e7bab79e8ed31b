"""Work that is too long for a page. Its state is all here, so a lost message loses nothing."""

from django.conf import settings
from django.db import models


class Job(models.Model):
    class Status(models.TextChoices):
        WAITING = "waiting"
        WORKING = "working"
        DONE = "done"
        REFUSED = "refused"
        FAILED = "failed"

    kind = models.CharField(max_length=200, help_text="Where its JobKind is, as a dotted path.")
    title = models.CharField(max_length=300)
    arguments = models.JSONField(default=dict)
    source = models.FileField(max_length=200, blank=True)
    follows = models.OneToOneField(
        "self", models.SET_NULL, null=True, blank=True, related_name="sequel"
    )
    status = models.CharField(max_length=10, choices=Status, default=Status.WAITING)
    attempts = models.PositiveSmallIntegerField(default=0)
    message = models.TextField(blank=True, help_text="How far it has got, then how it ended.")
    tables = models.JSONField(default=list)
    output = models.FileField(max_length=200, blank=True)
    started_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="+")
    started_at = models.DateTimeField(auto_now_add=True)
    sent_at = models.DateTimeField(auto_now_add=True)
    finished_at = models.DateTimeField(null=True, blank=True, db_index=True)

    class Meta:
        ordering = ["-id"]
        # Whoever started a job sees it, so there is nothing to grant.
        default_permissions = ()

    def __str__(self) -> str:
        return self.title
