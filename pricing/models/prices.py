"""Prices: the rows that bill, and the lists that change them."""

import re
from datetime import date

from django.conf import settings
from django.core.validators import MinValueValidator
from django.db import models
from simple_history.models import HistoricalRecords

from pricing.models.catalogue import PriceItem
from wholesale.db.fields import ExactField
from wholesale.db.guards import Frozen, FrozenWithParent, NoOverlap
from wholesale.models import Operator, Provider
from wholesale.models.base import Dated
from wholesale.values.money import plain_price
from wholesale.values.periods import day_name

_FILE_NAME = re.compile(r"\.(csv|tsv|txt|xlsx?|gz)\Z", re.IGNORECASE)


def plain_name(first_day: date, *, is_private: bool) -> str:
    """For a list that nobody has named."""
    return f"{'Private prices' if is_private else 'Prices'} from {day_name(first_day)}"


class PriceList(models.Model):
    """A set of price changes. It touches no bill until it is final."""

    class Status(models.TextChoices):
        DRAFT = "draft"
        PROPOSED = "proposed"
        FINAL = "final"

    provider = models.ForeignKey(Provider, models.PROTECT, related_name="price_lists")
    name = models.CharField(max_length=200)
    operator = models.ForeignKey(
        Operator,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="price_lists",
        verbose_name="private to",
        help_text="Empty for the list that every operator pays.",
    )
    reason = models.TextField(blank=True, help_text="Why prices change. Only staff see it.")
    status = models.CharField(max_length=10, choices=Status, default=Status.DRAFT)
    # Only a list of prices for all takes one, as a gap would tell operators of any other.
    version = models.PositiveIntegerField(null=True, blank=True, help_text="Given when final.")
    from_book = models.BooleanField(default=False, help_text="It came with the price book.")
    created_at = models.DateTimeField(auto_now_add=True)
    created_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, blank=True, related_name="+"
    )
    published_at = models.DateTimeField(null=True, blank=True)
    published_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, blank=True, related_name="+"
    )
    history = HistoricalRecords()

    guards = [Frozen("a final price list cannot change", when="OLD.status = 'final'")]

    class Meta:
        ordering = ["-id"]
        constraints = [models.UniqueConstraint("provider", "version", name="one_list_a_version")]
        permissions = [("publish_pricelist", "Can make a price list final")]

    def __str__(self) -> str:
        return self.name

    @property
    def effective(self) -> date | None:
        """The first day of its earliest row."""
        return self.rows.aggregate(first=models.Min("start"))["first"]

    @property
    def is_empty(self) -> bool:
        return not (self.rows.exists() or self.book_changes.exists())

    @property
    def name_for_operators(self) -> str:
        """Its name, unless that is only the name of the file that it was loaded from."""
        if _FILE_NAME.search(self.name) and (first := self.effective):
            return plain_name(first, is_private=self.operator_id is not None)
        return self.name

    @property
    def last_step(self) -> int:
        """It grows whenever the list is proposed or sent back."""
        return self.history.latest("history_id").history_id


class PriceNotice(models.Model):
    """The e-mail that tells one operator of a final list."""

    price_list = models.ForeignKey(PriceList, models.PROTECT, related_name="notices")
    operator = models.ForeignKey(Operator, models.CASCADE, related_name="+")
    sent_at = models.DateTimeField(null=True, blank=True)
    sent_to = models.TextField(blank=True, help_text="Empty if the operator had no address.")

    class Meta:
        constraints = [models.UniqueConstraint("price_list", "operator", name="one_price_notice")]

    def __str__(self) -> str:
        return f"{self.price_list} to {self.operator}"


class Priced(Dated):
    item = models.ForeignKey(PriceItem, models.PROTECT)
    selector = models.CharField("when", max_length=200, blank=True)
    amount = ExactField(
        null=True, blank=True, validators=[MinValueValidator(0)], help_text="Empty while TBC."
    )
    unrounded = ExactField(null=True, blank=True, help_text="What the next indexation starts from.")
    is_sample = models.BooleanField("sample", default=False, help_text="An invented amount.")
    note = models.CharField(max_length=300, blank=True)
    review = models.DateField(
        "review after", null=True, blank=True, help_text="Drafts warn if it bills a later day."
    )

    class Meta(Dated.Meta):
        abstract = True
        ordering = ["item__code", "selector", "start"]

    def __str__(self) -> str:
        parts = [self.item.code, self.selector, self._amount_text(), str(self.period)]
        return " ".join(filter(None, parts))

    def _amount_text(self) -> str:
        return "TBC" if self.amount is None else plain_price(self.amount)


class PriceListRow(Priced):
    price_list = models.ForeignKey(PriceList, models.CASCADE, related_name="rows")
    until_next = models.BooleanField(
        default=False, help_text="It ends where the item's next row starts."
    )
    to_list = models.BooleanField(
        "back to the list price",
        default=False,
        help_text="On its days the operator has no private price.",
    )
    history = HistoricalRecords()

    guards = [
        FrozenWithParent(
            "a final price list cannot change",
            column="price_list_id",
            parent="pricing_pricelist",
            when="status = 'final'",
        )
    ]

    def _amount_text(self) -> str:
        return "at the list price" if self.to_list else super()._amount_text()


class PriceRow(Priced):
    """The price that bills on its days. Only publishing a list writes one."""

    price_list = models.ForeignKey(PriceList, models.PROTECT, related_name="standing_rows")
    history = HistoricalRecords()

    guards = [NoOverlap("price rows may not overlap", owner="item_id", variant="selector")]


class PrivatePrice(Priced):
    """What one operator pays on its days, in place of the `PriceRow`.

    It has a table of its own, so that nothing which reads the list can come upon it.
    """

    operator = models.ForeignKey(Operator, models.PROTECT, related_name="private_prices")
    price_list = models.ForeignKey(PriceList, models.PROTECT, related_name="private_rows")
    history = HistoricalRecords()

    guards = [
        NoOverlap(
            "private prices may not overlap",
            owner="item_id",
            variant="selector",
            party="operator_id",
        )
    ]
