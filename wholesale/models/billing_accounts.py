from django.db import models
from simple_history.models import HistoricalRecords

from wholesale.models.base import validate_code
from wholesale.models.operators import Operator
from wholesale.values.codes import MAIN_ACCOUNT


class BillingAccount(models.Model):
    """A part of an operator's bill that gets an invoice of its own.

    The main account needs no row: it has the operator's own reference and address.
    """

    operator = models.ForeignKey(Operator, models.PROTECT, related_name="billing_accounts")
    code = models.CharField(
        max_length=60, validators=[validate_code], help_text="As a line's fact `account` names it."
    )
    buyer_reference = models.CharField(
        "purchase-order reference",
        max_length=100,
        blank=True,
        help_text="Printed on its invoices. Empty for the operator's.",
    )
    email = models.EmailField(
        "e-mail address", blank=True, help_text="Where its invoices go. Empty for the operator's."
    )
    history = HistoricalRecords()

    class Meta:
        ordering = ["code"]
        constraints = [
            models.UniqueConstraint("operator", "code", name="one_billing_account_a_code"),
            models.CheckConstraint(
                name="main_account_has_no_row", condition=~models.Q(code=MAIN_ACCOUNT)
            ),
        ]

    def __str__(self) -> str:
        return self.code
