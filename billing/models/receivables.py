"""What has been paid, and against what. With the invoices, this is each operator's account."""

from datetime import date

from django.db import models
from simple_history.models import HistoricalRecords

from billing.models.invoices import Invoice
from billing.models.ledger import Charge
from wholesale.db.fields import MoneyField
from wholesale.models import Load, Operator, Provider


class Entry(models.Model):
    """Whatever moves a balance and is not an invoice. It is never deleted, only reversed."""

    class Type(models.TextChoices):
        PAYMENT = "payment"
        REFUND = "refund"
        WRITE_OFF = "write-off", "Write-off"
        OPENING_BALANCE = "opening-balance", "Opening balance"
        REVERSAL = "reversal"
        TRANSFER = "transfer"

    provider = models.ForeignKey(Provider, models.PROTECT, related_name="entries")
    operator = models.ForeignKey(
        Operator,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="entries",
        help_text="Empty while a bank receipt waits for staff to say whose it is.",
    )
    type = models.CharField(max_length=20, choices=Type)
    day = models.DateField("date")
    due_on = models.DateField("due", null=True, blank=True)
    amount = MoneyField(help_text="Its effect on the balance, so a payment is negative.")
    reference = models.CharField(max_length=500, blank=True)
    payer = models.CharField(max_length=200, blank=True)
    payer_account = models.CharField("payer's account", max_length=60, blank=True, default="")
    assigned_on = models.DateField(
        null=True, blank=True, help_text="When staff said whose it is, if it came with no operator."
    )
    # Also set on the transfer that takes a receipt off the wrong operator's account.
    reverses = models.OneToOneField(
        "self", models.PROTECT, null=True, blank=True, related_name="reversal"
    )
    mends_mistake = models.BooleanField(
        default=False, help_text="What it reverses never belonged here, and so settled nothing."
    )
    # Of what has come from another operator's account: the transfer that took it off that one.
    moved_from = models.OneToOneField(
        "self", models.PROTECT, null=True, blank=True, related_name="moved_to"
    )
    first_received_on = models.DateField(
        null=True, blank=True, help_text="When a receipt that has been moved reached the bank."
    )
    # By which a row of a file is known when it is loaded again.
    fingerprint = models.CharField(max_length=64, blank=True, editable=False)
    load = models.ForeignKey(Load, models.PROTECT, null=True, blank=True, related_name="+")
    history = HistoricalRecords()

    class Meta:
        ordering = ["-day", "-id"]
        verbose_name = "account entry"
        verbose_name_plural = "account entries"
        constraints = [
            models.UniqueConstraint(
                fields=["provider", "fingerprint"],
                condition=~models.Q(fingerprint=""),
                name="one_entry_a_fingerprint",
            )
        ]

    def __str__(self) -> str:
        return f"{self.get_type_display()} of {abs(self.amount)} on {self.day}"

    @property
    def on_account_from(self) -> date:
        """Its date on the statement."""
        return self.assigned_on or self.day

    @property
    def received_on(self) -> date:
        """From when it stops interest, however long it took to reach the right account."""
        return self.first_received_on or self.day

    @property
    def is_transfer(self) -> bool:
        """Either side of a move between operators, in which no money reaches or leaves the bank."""
        return self.type == self.Type.TRANSFER or self.moved_from_id is not None


class Confirmation(models.Model):
    """A row of a file that told of a payment which was recorded already, and so is not counted."""

    payment = models.ForeignKey(Entry, models.PROTECT, related_name="confirmations")
    load = models.ForeignKey(Load, models.PROTECT, related_name="+")
    fingerprint = models.CharField(max_length=64, editable=False)
    day = models.DateField("date")
    reference = models.CharField(max_length=500, blank=True)
    payer = models.CharField(max_length=200, blank=True)
    payer_account = models.CharField("payer's account", max_length=60, blank=True)

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return f"{self.payment}, as in {self.load.file_name}"


class Allocation(models.Model):
    """Part of a credit (a payment, a credit note) set against a debt (an invoice, a refund).

    It has a first day and may have an end, so that the open items of any past date can be found.
    """

    operator = models.ForeignKey(Operator, models.PROTECT, related_name="allocations")
    credit_entry = models.ForeignKey(Entry, models.PROTECT, null=True, related_name="+")
    credit_note = models.ForeignKey(Invoice, models.PROTECT, null=True, related_name="+")
    debit_entry = models.ForeignKey(Entry, models.PROTECT, null=True, related_name="+")
    invoice = models.ForeignKey(Invoice, models.PROTECT, null=True, related_name="allocations")
    amount = MoneyField()
    day = models.DateField("date")
    undone_on = models.DateField(null=True, blank=True)
    history = HistoricalRecords()

    class Meta:
        ordering = ["day", "id"]
        constraints = [
            models.CheckConstraint(
                name="allocation_has_two_sides",
                condition=(models.Q(credit_entry=None) ^ models.Q(credit_note=None))
                & (models.Q(debit_entry=None) ^ models.Q(invoice=None))
                & models.Q(amount__gt=0),
            )
        ]

    def __str__(self) -> str:
        credit, debit = self.credit_entry or self.credit_note, self.invoice or self.debit_entry
        return f"{self.amount} of {credit} against {debit}"


class Dispute(models.Model):
    class Status(models.TextChoices):
        OPEN = "open"
        UPHELD = "upheld"
        REJECTED = "rejected"

    class Channel(models.TextChoices):
        PORTAL = "portal"
        EMAIL = "e-mail", "E-mail"
        LETTER = "letter"

    invoice = models.ForeignKey(Invoice, models.PROTECT, related_name="disputes")
    raised_on = models.DateField()
    came_by = models.CharField(max_length=10, choices=Channel, default=Channel.PORTAL)
    reason = models.TextField(max_length=2000)
    withheld = MoneyField(help_text="The disputed charges with their tax.")
    status = models.CharField(max_length=10, choices=Status, default=Status.OPEN)
    closed_on = models.DateField(null=True, blank=True)
    answer = models.CharField(max_length=250, blank=True)
    credit_note = models.OneToOneField(
        Invoice, models.PROTECT, null=True, blank=True, related_name="upheld_dispute"
    )
    history = HistoricalRecords()

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"Dispute of {self.withheld} on {self.invoice}"


class DisputedCharge(models.Model):
    dispute = models.ForeignKey(Dispute, models.CASCADE, related_name="charges")
    charge = models.ForeignKey(Charge, models.DO_NOTHING, related_name="+", db_constraint=False)
    amount = MoneyField(help_text="Before tax.")

    def __str__(self) -> str:
        return f"{self.amount} of {self.charge}"


class LateCharge(models.Model):
    """Interest or collection costs on an overdue invoice, which staff have chosen to bill."""

    class Type(models.TextChoices):
        INTEREST = "interest", "Late interest"
        COLLECTION = "collection", "Collection costs"

    invoice = models.ForeignKey(Invoice, models.PROTECT, related_name="late_charges")
    type = models.CharField(max_length=10, choices=Type)
    through = models.DateField()
    amount = MoneyField()
    working = models.TextField()
    void = models.BooleanField(default=False)
    history = HistoricalRecords()

    def __str__(self) -> str:
        return f"{self.get_type_display()} on {self.invoice}"


class AccountCode(models.Model):
    """Where the journal posts something in the provider's own accounts."""

    provider = models.ForeignKey(Provider, models.CASCADE, related_name="account_codes")
    purpose = models.CharField(max_length=100)
    code = models.CharField(max_length=30)
    history = HistoricalRecords()

    class Meta:
        ordering = ["purpose"]
        constraints = [models.UniqueConstraint("provider", "purpose", name="one_code_a_purpose")]

    def __str__(self) -> str:
        return f"{self.purpose}: {self.code}"
