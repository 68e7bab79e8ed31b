"""Invoices and credit notes. Once one has a number, the database lets nothing of it change."""

from decimal import Decimal
from typing import Self

from django.db import models

from billing.models.runs import Bill
from billing.rules.tax import Treatment
from pricing.rules.kinds import KIND_CHOICES
from wholesale.db.fields import ExactField, MoneyField
from wholesale.db.guards import Frozen, FrozenWithParent
from wholesale.models import BillingAccount, Operator, Provider
from wholesale.values.codes import MAIN_ACCOUNT

ISSUED = "an issued invoice cannot change"
PART_OF_INVOICE = FrozenWithParent(
    ISSUED, column="invoice_id", parent="billing_invoice", when="sequence IS NOT NULL"
)
TREATMENT_CHOICES = [(treatment.value, treatment.value) for treatment in Treatment]


class InvoiceQuerySet(models.QuerySet["Invoice"]):
    def issued(self) -> Self:
        return self.filter(sequence__isnull=False)

    def visible_to(self, operator: Operator) -> Self:
        return self.issued().filter(operator=operator)


class Invoice(models.Model):
    class Purpose(models.TextChoices):
        BILL = "bill"
        CREDIT = "credit", "Credit of some charges"
        CANCELLATION = "cancellation"
        REISSUE = "reissue"

    provider = models.ForeignKey(Provider, models.PROTECT, related_name="invoices")
    operator = models.ForeignKey(Operator, models.PROTECT, related_name="invoices")
    bill = models.ForeignKey(
        Bill, models.PROTECT, null=True, related_name="invoices", related_query_name="invoice"
    )
    account = models.CharField(
        "billing account", max_length=60, default=MAIN_ACCOUNT, db_default=MAIN_ACCOUNT
    )
    purpose = models.CharField(max_length=12, choices=Purpose, default=Purpose.BILL)
    # Of a document issued between bills: the invoice that it credits, cancels or replaces, and why.
    follows = models.ForeignKey("self", models.PROTECT, null=True, related_name="followers")
    reason = models.CharField(max_length=250, blank=True)
    month = models.DateField()
    sequence = models.PositiveIntegerField(null=True, help_text="Empty on a draft.")
    number = models.CharField(max_length=30, blank=True)
    issued_on = models.DateField("date", null=True)
    due_on = models.DateField("due", null=True)
    currency = models.CharField(max_length=3)
    net = MoneyField(default=0)
    tax = MoneyField(default=0)
    total = MoneyField(default=0)
    # How its new charges are taxed. A correction is taxed as the invoice that it corrects.
    tax_treatment = models.CharField(max_length=20, choices=TREATMENT_CHOICES, blank=True)
    tax_percent = ExactField(default=0)
    has_samples = models.BooleanField(default=False, help_text="Some of its prices are invented.")
    # Copies taken at issue: see billing.invoicing.parties.
    seller = models.JSONField(default=dict)
    buyer = models.JSONField(default=dict)

    objects = InvoiceQuerySet.as_manager()
    guards = [Frozen(ISSUED, when="OLD.sequence IS NOT NULL")]

    class Meta:
        ordering = ["-month", "-id"]
        constraints = [
            models.UniqueConstraint("provider", "sequence", name="one_invoice_a_number"),
            models.UniqueConstraint("bill", "account", name="one_invoice_an_account"),
            models.CheckConstraint(
                name="invoice_adds_up", condition=models.Q(total=models.F("net") + models.F("tax"))
            ),
        ]

    def __str__(self) -> str:
        account = f" ({self.account})" if self.other_account else ""
        return self.number or f"Draft for {self.operator}{account}, {self.month:%B %Y}"

    @property
    def other_account(self) -> str:
        """Empty for the main account, which goes without saying."""
        return "" if self.account == MAIN_ACCOUNT else self.account

    @property
    def billing_account(self) -> BillingAccount | None:
        accounts = BillingAccount.objects.filter(operator=self.operator_id, code=self.account)
        return accounts.first() if self.other_account else None

    @property
    def sent_to(self) -> str:
        """The address as it is now, which may have been put right since the issue."""
        account = self.billing_account
        return (account.email if account else "") or self.operator.email

    @property
    def is_issued(self) -> bool:
        return self.sequence is not None

    @property
    def is_cancelled(self) -> bool:
        return self.followers.filter(purpose=self.Purpose.CANCELLATION).exists()

    @property
    def is_credit_note(self) -> bool:
        return bool(self.total < Decimal(0))

    @property
    def type(self) -> str:
        return "credit-note" if self.is_credit_note else "invoice"


class InvoiceLine(models.Model):
    """The sum of an invoice's like charges, so that no page has to add up a million rows."""

    invoice = models.ForeignKey(Invoice, models.CASCADE, related_name="lines")
    source = models.CharField(max_length=100)
    kind = models.CharField(max_length=12, choices=KIND_CHOICES)
    item = models.CharField(max_length=60, blank=True)
    description = models.CharField(max_length=300)
    corrects = models.ForeignKey(Invoice, models.PROTECT, null=True, related_name="+")
    count = models.PositiveIntegerField("charges")
    first_day = models.DateField(null=True)
    last_day = models.DateField(null=True)
    net = MoneyField()
    debits = MoneyField(help_text="The sum of the positive charges alone.")
    is_outside_tax = models.BooleanField(
        default=False, db_default=False, help_text="The price book says so of its item."
    )
    # Its charges by price: see billing.rules.lots.
    lots = models.JSONField(null=True, editable=False)

    guards = [PART_OF_INVOICE]

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return self.description


class TaxLine(models.Model):
    invoice = models.ForeignKey(Invoice, models.CASCADE, related_name="tax_lines")
    treatment = models.CharField(max_length=20, choices=TREATMENT_CHOICES)
    percent = ExactField()
    net = MoneyField()
    tax = MoneyField()

    guards = [PART_OF_INVOICE]

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return f"{self.treatment} {self.percent}%"


class TaxRefund(models.Model):
    """The tax that an invoice gave back against an earlier one; negative where it added more."""

    invoice = models.ForeignKey(Invoice, models.CASCADE, related_name="tax_refunds")
    against = models.ForeignKey(Invoice, models.PROTECT, related_name="tax_given_back")
    amount = MoneyField()

    guards = [PART_OF_INVOICE]

    def __str__(self) -> str:
        return f"{self.amount} against {self.against}"


class Document(models.Model):
    """A file of an issued invoice. It is stored once, and its bytes never change."""

    class Format(models.TextChoices):
        PDF = "pdf", "PDF"
        CSV = "csv", "CSV"
        UBL = "xml", "UBL"

    MEDIA_TYPES = {
        "pdf": "application/pdf",
        "csv": "text/csv; charset=utf-8",
        "xml": "application/xml",
    }

    invoice = models.ForeignKey(Invoice, models.PROTECT, related_name="documents")
    format = models.CharField(max_length=5, choices=Format)
    file = models.FileField(max_length=255)
    sha256 = models.CharField("SHA-256", max_length=64)
    size = models.BigIntegerField()
    # Of a PDF, the totals behind the balance that it shows: see billing.invoicing.balance.
    account_totals = models.JSONField(null=True, editable=False)
    stored_at = models.DateTimeField(auto_now_add=True)

    guards = [Frozen("a stored document cannot change")]

    class Meta:
        constraints = [models.UniqueConstraint("invoice", "format", name="one_document_a_format")]

    def __str__(self) -> str:
        return f"{self.invoice.number}.{self.format}"

    @property
    def content_type(self) -> str:
        return self.MEDIA_TYPES[self.format]
