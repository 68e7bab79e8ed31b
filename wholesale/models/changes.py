"""What has changed since a bill was rated, so that the next one looks again at only that."""

import uuid

from django.db import models

from wholesale.models.operators import Operator
from wholesale.models.providers import Provider


class Revision(models.Model):
    """Counts the changes to a provider's facts.

    Every change locks this row until it commits, so numbers become visible in order. Ids from a
    sequence would not, and a bill could then skip a change that committed late.
    """

    provider = models.OneToOneField(Provider, models.CASCADE, related_name="revision")
    number = models.BigIntegerField(default=0)
    # Random, not a count, so that a rolled-back change cannot lend its name to another.
    book_stamp = models.UUIDField(default=uuid.uuid4)
    # The parts of the book under which the services' periods were last worked out.
    shaped_by = models.JSONField(default=dict)

    def __str__(self) -> str:
        return f"revision {self.number}"


class Change(models.Model):
    class Subject(models.TextChoices):
        SERVICE = "service"  # one service's orders, or its go-live row
        PRICE = "price"  # the item in `name`
        TERM = "term"  # the term in `name`
        LINES = "lines"  # the operator's lines on the product in `name`
        AREAS = "areas"
        ACCOUNT = "account"  # charges on the operator as a whole; `name` may narrow it to a source
        EVERYTHING = "everything"

    provider = models.ForeignKey(Provider, models.CASCADE, db_index=False, db_constraint=False)
    revision = models.BigIntegerField()
    operator = models.ForeignKey(
        Operator,
        models.CASCADE,
        null=True,
        db_index=False,
        db_constraint=False,
        help_text="Empty for all.",
    )
    subject = models.CharField(max_length=10, choices=Subject)
    service_id = models.BigIntegerField(null=True)
    name = models.CharField(max_length=100, blank=True)
    since = models.DateField(help_text="The first day that the change touches.")

    class Meta:
        indexes = [models.Index(fields=["provider", "operator", "revision"])]

    def __str__(self) -> str:
        return f"{self.subject} {self.name} since {self.since}"
