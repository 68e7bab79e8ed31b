"""What has been billed, what is held back, and what staff add by hand."""

import json
from datetime import date

from django.conf import settings
from django.db import models
from simple_history.models import HistoricalRecords

from billing.models.invoices import PART_OF_INVOICE, Invoice
from billing.models.runs import Bill
from billing.rules.charges import LINE
from billing.rules.working import Audience, Working, read_working
from orders.models import Order, Service
from orders.models.services import UNCHECKED
from pricing.rules.kinds import KIND_CHOICES
from wholesale.db.fields import ExactField, MoneyField
from wholesale.models import Operator
from wholesale.values.periods import DAY


class Charge(models.Model):
    """One row of the append-only ledger.

    Rows with the same operator, source, service and key are one charge and its corrections.
    A month adds a million of them, so no foreign key is a constraint, and the one full index
    grows only at its end.
    """

    invoice = models.ForeignKey(Invoice, models.DO_NOTHING, related_name="charges", **UNCHECKED)
    service = models.ForeignKey(
        Service, models.DO_NOTHING, null=True, related_name="charges", **UNCHECKED
    )
    order = models.ForeignKey(
        Order, models.DO_NOTHING, null=True, related_name="charges", **UNCHECKED
    )
    source = models.CharField(max_length=100, help_text="The part of the rating that owns it.")
    key = models.CharField(max_length=200)
    anchor = models.DateField(null=True, help_text="The start of its interval, if it recurs.")
    kind = models.CharField(max_length=12, choices=KIND_CHOICES)
    item = models.CharField(max_length=60, blank=True)
    description = models.CharField(max_length=300)
    start = models.DateField("from")
    end = models.DateField()
    quantity = ExactField()
    unit_price = ExactField(null=True)
    amount = MoneyField()
    working = models.TextField(help_text="The inputs of its arithmetic, as JSON.")
    corrects = models.ForeignKey(
        "self", models.DO_NOTHING, null=True, related_name="corrections", **UNCHECKED
    )
    corrects_invoice = models.ForeignKey(
        Invoice, models.DO_NOTHING, null=True, related_name="+", **UNCHECKED
    )
    credit = models.ForeignKey(
        "ManualCharge", models.DO_NOTHING, null=True, related_name="credit_rows", **UNCHECKED
    )

    guards = [PART_OF_INVOICE]

    class Meta:
        indexes = [
            # In the order of every list of charges. The last three let a list of one item pass
            # over the others without reading their rows.
            models.Index(
                fields=["invoice", "service", "id", "kind", "item", "corrects_invoice"],
                name="charge_by_invoice",
            ),
            models.Index(
                fields=["service"], condition=models.Q(anchor=None), name="charge_one_off"
            ),
            models.Index(
                fields=["invoice", "source"],
                condition=~models.Q(source=LINE),
                name="charge_on_account",
            ),
        ]

    def __str__(self) -> str:
        return f"{self.description}, {self.amount}"

    @property
    def last_day(self) -> date:
        return self.end - DAY

    def read_working(self) -> Working:
        return read_working(json.loads(self.working))

    @property
    def explanation(self) -> str:
        return self.read_working().explanation(Audience.STAFF)


class Hold(models.Model):
    """A charge that a bill could not work out. Each bill lists all that are still held."""

    bill = models.ForeignKey(Bill, models.CASCADE, related_name="holds")
    service = models.ForeignKey(Service, models.PROTECT, null=True, related_name="+", **UNCHECKED)
    order = models.ForeignKey(Order, models.PROTECT, null=True, related_name="+", **UNCHECKED)
    source = models.CharField(max_length=100)
    key = models.CharField(max_length=200)
    anchor = models.DateField(null=True)
    item = models.CharField(max_length=60, blank=True)
    since = models.DateField()
    reason = models.TextField()
    acceptable = models.BooleanField(default=False, help_text="Staff may accept its samples.")

    class Meta:
        ordering = ["since", "id"]

    def __str__(self) -> str:
        return f"{self.item}: {self.reason}"


class ManualCharge(models.Model):
    """An amount that staff put on the next bill: work priced by quotation, or a credit."""

    operator = models.ForeignKey(Operator, models.PROTECT, related_name="manual_charges")
    service = models.ForeignKey(Service, models.PROTECT, null=True, blank=True, related_name="+")
    credits = models.ForeignKey(
        Charge,
        models.DO_NOTHING,
        null=True,
        blank=True,
        related_name="credits",
        db_constraint=False,
        help_text="The billed charge that it gives back, if any.",
    )
    amount = MoneyField(help_text="Before tax. Negative for a credit.")
    reason = models.CharField(max_length=250, help_text="The operator reads this on the invoice.")
    day = models.DateField("date")
    waits = models.BooleanField(
        default=False,
        db_default=False,
        help_text="Its date was given, so no bill with an earlier cut-off carries it.",
    )
    void = models.BooleanField(default=False, help_text="Entered by mistake.")
    created_at = models.DateTimeField(auto_now_add=True)
    created_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, blank=True, related_name="+"
    )
    history = HistoricalRecords()

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"{self.reason}, {self.amount}"
