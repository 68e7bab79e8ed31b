"""Changes to a book's rules and catalogue. They wait in a price list, as changes of price do."""

from django.db import models
from simple_history.models import HistoricalRecords

from pricing.models.catalogue import OpenEnded
from pricing.models.prices import PriceList
from pricing.rules.versions import Part
from wholesale.db.guards import FrozenWithParent
from wholesale.models import Provider


class BookChange(OpenEnded):
    """Once it is made, it is staff's own, and stands over any later edition of the book."""

    class Action(models.TextChoices):
        WRITE = "write"  # `definition` takes the place of what stood on its days
        END = "end"
        ADD = "add"  # a set, a product or an item, which bills nothing by being there
        EDITION = "edition"  # a whole book, in `files`; `definition` tells what it changes

    provider = models.ForeignKey(Provider, models.PROTECT, related_name="book_changes")
    price_list = models.ForeignKey(
        PriceList,
        models.CASCADE,
        null=True,
        blank=True,
        related_name="book_changes",
        help_text="Empty for one that was made directly.",
    )
    action = models.CharField(max_length=10, choices=Action, default=Action.WRITE)
    table = models.CharField("kind", max_length=30)
    name = models.CharField(max_length=100)
    definition = models.TextField(blank=True)
    files = models.BinaryField(default=b"", help_text="An edition's, as a zip.")
    until_next = models.BooleanField(
        default=False, help_text="It ends where what is approved for later begins."
    )
    corrects_history = models.BooleanField("corrects billed history", default=False)
    revision = models.BigIntegerField(
        null=True, blank=True, help_text="The provider's, when it was made. Empty while it waits."
    )
    history = HistoricalRecords(excluded_fields=["files", "revision"])

    guards = [
        FrozenWithParent(
            "a final price list cannot change",
            column="price_list_id",
            parent="pricing_pricelist",
            when="status = 'final'",
        )
    ]

    class Meta(OpenEnded.Meta):
        ordering = [models.F("start").asc(nulls_first=True), "id"]
        verbose_name = "change to the book"
        verbose_name_plural = "changes to the book"
        # It is part of its list.
        default_permissions = ("view",)

    def __str__(self) -> str:
        if self.action == self.Action.EDITION:
            return f"A new edition, {self.name}"
        return f"{'End of' if self.action == self.Action.END else 'Change to'} the {self.part}"

    @property
    def part(self) -> Part:
        return Part(self.table, self.name)
