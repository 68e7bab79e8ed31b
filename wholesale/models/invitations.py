from django.conf import settings
from django.db import models

from wholesale.models.operators import Operator


class Invitation(models.Model):
    """An offer of a place in an operator's portal. It is deleted when it is taken up."""

    operator = models.ForeignKey(Operator, models.CASCADE, related_name="invitations")
    email = models.EmailField("e-mail")
    is_administrator = models.BooleanField("administrator", default=False)
    # Of the secret in the link, so that reading the database lets nobody in.
    sha256 = models.CharField("SHA-256", max_length=64, unique=True)
    expires_at = models.DateTimeField()
    invited_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.CASCADE, null=True, related_name="+"
    )

    class Meta:
        ordering = ["email"]

    def __str__(self) -> str:
        return self.email
