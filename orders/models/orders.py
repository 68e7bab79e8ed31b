from django.db import models
from simple_history.models import HistoricalRecords

from orders.models.services import UNCHECKED, Service
from orders.rules.records import OrderType
from pricing.models import PriceItem, Product
from wholesale.db.fields import ExactField
from wholesale.models import Operator, Provider


class Order(models.Model):
    """What an operator asked for. Those of one day go by their times, or else by their ids.

    As with services, files of them are large and nothing that they point to can be deleted, so
    their foreign keys are not constraints.
    """

    provider = models.ForeignKey(Provider, models.PROTECT, related_name="orders", **UNCHECKED)
    reference = models.CharField(max_length=60)
    operator = models.ForeignKey(Operator, models.PROTECT, related_name="orders", **UNCHECKED)
    type = models.CharField(max_length=12, choices=[(t.value, t.title()) for t in OrderType])
    service = models.ForeignKey(
        Service, models.PROTECT, null=True, blank=True, related_name="orders", db_constraint=False
    )
    # As the order names it. Its service may have had another number before, or have one now.
    number = models.CharField("number or circuit id", max_length=60, blank=True, db_default="")
    new_service = models.CharField(
        "new number", max_length=60, blank=True, db_default="", help_text="Only for a renumber."
    )
    product = models.ForeignKey(
        Product, models.PROTECT, null=True, blank=True, related_name="orders", **UNCHECKED
    )
    item = models.ForeignKey(
        PriceItem,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="orders",
        help_text="What an order of type charge bills.",
        **UNCHECKED,
    )
    ordered = models.DateField(null=True, blank=True, help_text="Empty means the day completed.")
    completed = models.DateField(null=True, blank=True, help_text="Empty while the order is open.")
    completed_time = models.TimeField(null=True, blank=True)
    appointment = models.DateField(null=True, blank=True)
    appointment_time = models.TimeField(null=True, blank=True)
    quantity = ExactField(null=True, blank=True)
    facts = models.JSONField(default=dict, blank=True)
    void = models.BooleanField(default=False, help_text="Entered by mistake.")
    effective = models.DateField(
        null=True, editable=False, help_text="Worked out. Empty while the order is open or void."
    )
    granted_plan = models.CharField(
        max_length=30, blank=True, db_default="", editable=False, help_text="Won from a pool."
    )
    # By each number as it is on record, how the operator wrote it, where that differs.
    spellings = models.JSONField(null=True, editable=False)
    history = HistoricalRecords(
        excluded_fields=["effective", "granted_plan", "spellings"],
        no_db_index=["provider", "operator", "service", "product", "item"],
    )

    class Meta:
        ordering = ["-id"]
        constraints = [
            models.UniqueConstraint(fields=["reference", "provider"], name="one_order_a_reference")
        ]
        indexes = [
            models.Index(fields=["operator", "effective"]),
            models.Index(
                fields=["effective"], condition=models.Q(type="transfer"), name="transfer_by_day"
            ),
            models.Index(
                fields=["operator"], condition=models.Q(type="novate"), name="novation_by_operator"
            ),
            models.Index(
                fields=["provider"], condition=~models.Q(granted_plan=""), name="order_with_plan"
            ),
        ]

    def __str__(self) -> str:
        return self.reference

    @property
    def numbers(self) -> str:
        """Its line as it names it, and for a renumber what that becomes."""
        return " \N{RIGHTWARDS ARROW} ".join(filter(None, (self.number, self.new_service)))

    @property
    def number_as_sent(self) -> str:
        return self._as_sent(self.number)

    @property
    def new_number_as_sent(self) -> str:
        return self._as_sent(self.new_service)

    def _as_sent(self, number: str) -> str:
        """An operator can ask for any number, and our spelling would say that it is on record."""
        return number if self.completed else (self.spellings or {}).get(number, number)

    @property
    def status(self) -> str:
        return "void" if self.void else "completed" if self.completed else "open"


class Suspension(models.Model):
    """A pause in an open order, which moves its appointment by as many working days."""

    order = models.OneToOneField(Order, models.PROTECT, related_name="suspension")
    start = models.DateField("from")
    workdays = models.PositiveSmallIntegerField("working days")
    appointment_before = models.DateField()
    history = HistoricalRecords()

    def __str__(self) -> str:
        return f"{self.order} suspended for {self.workdays} working days from {self.start}"
