"""The retail operators who are billed."""

from django.conf import settings
from django.db import models
from simple_history.models import HistoricalRecords

from wholesale.models.base import Party, validate_code
from wholesale.models.providers import Provider
from wholesale.values.terms import Terms


class Operator(Party):
    provider = models.ForeignKey(Provider, models.PROTECT, related_name="operators")
    code = models.CharField(max_length=60, validators=[validate_code])
    start = models.DateField("first day billed")
    buyer_reference = models.CharField(
        max_length=100, blank=True, help_text="Printed on invoices, such as a purchase order."
    )
    account_managers = models.ManyToManyField(
        settings.AUTH_USER_MODEL, blank=True, related_name="managed_operators"
    )
    history = HistoricalRecords(m2m_fields=[account_managers])

    class Meta:
        ordering = ["name"]
        constraints = [models.UniqueConstraint("provider", "code", name="one_operator_a_code")]
        permissions = [
            ("reach_every_operator", "Can reach every operator, assigned or not"),
            ("assign_operator", "Can assign account managers"),
        ]

    def dated_terms(self) -> Terms:
        return Terms((row.term, row.start, row.value) for row in self.terms.all())


class Term(models.Model):
    """Something agreed with one operator. The price book says which terms there are."""

    operator = models.ForeignKey(Operator, models.CASCADE, related_name="terms")
    term = models.CharField(max_length=60)
    value = models.CharField(max_length=100)
    start = models.DateField("from")
    history = HistoricalRecords()

    class Meta:
        ordering = ["term", "start"]
        constraints = [
            models.UniqueConstraint("operator", "term", "start", name="one_term_value_a_day")
        ]

    def __str__(self) -> str:
        return f"{self.term} = {self.value} from {self.start}"


class PortalUser(models.Model):
    """Lets a user see one operator's account in the portal."""

    user = models.OneToOneField(
        settings.AUTH_USER_MODEL, models.CASCADE, related_name="portal_user"
    )
    operator = models.ForeignKey(Operator, models.CASCADE, related_name="portal_users")
    is_administrator = models.BooleanField(
        "administrator", default=False, help_text="Looks after colleagues and API tokens."
    )
    history = HistoricalRecords()

    def __str__(self) -> str:
        return f"{self.user} at {self.operator}"
