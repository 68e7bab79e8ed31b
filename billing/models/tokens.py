from typing import Self

from django.conf import settings
from django.db import models
from django.db.models import F, Q
from simple_history.models import HistoricalRecords

from wholesale.models import PortalUser


class ApiTokenQuerySet(models.QuerySet["ApiToken"]):
    def live(self) -> Self:
        """Not revoked, and its user still has the access that it was made under."""
        return self.filter(
            Q(portal_user=None, user__is_staff=True) | Q(portal_user__user=F("user")),
            revoked_at=None,
            user__is_active=True,
        )


class ApiToken(models.Model):
    """Lets a program act as one user. The secret itself is never stored."""

    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="api_tokens")
    # Empty for staff. An operator's token goes when this row does, so that it cannot follow its
    # user to another operator.
    portal_user = models.ForeignKey(
        PortalUser, models.CASCADE, null=True, blank=True, related_name="api_tokens"
    )
    name = models.CharField(max_length=100)
    prefix = models.CharField("starts with", max_length=12)
    digest = models.CharField(max_length=64, unique=True, editable=False)
    created_at = models.DateTimeField("created", auto_now_add=True)
    last_used_at = models.DateTimeField("last used", null=True, blank=True)
    revoked_at = models.DateTimeField("revoked", null=True, blank=True)
    history = HistoricalRecords(excluded_fields=["digest", "created_at", "last_used_at"])

    objects = ApiTokenQuerySet.as_manager()

    class Meta:
        verbose_name = "API token"

    def __str__(self) -> str:
        return self.name
