"""Finding a line by its telephone number or circuit id."""

from django import forms
from django.db.models import Exists, OuterRef, QuerySet

from orders.models import Service
from orders.numbers import lines_found, spellings_of
from wholesale.models import Operator


def services_of(operator: Operator) -> QuerySet[Service]:
    """Those that it has rented, or had an order completed on. Narrow it: it is not for listing.

    It can leave an order open on anyone's line, so that alone shows it nothing.
    """
    rented = Exists(operator.periods.filter(service=OuterRef("pk")))
    ordered = Exists(operator.orders.filter(service=OuterRef("pk"), completed__isnull=False))
    return Service.objects.filter(rented | ordered, provider=operator.provider_id)


class Search(forms.Form):
    q = forms.CharField(required=False, max_length=100)

    @property
    def text(self) -> str:
        return str(self.cleaned_data["q"]) if self.is_valid() else ""

    @property
    def is_asked(self) -> bool:
        return bool(self.text or self.errors)

    @property
    def spellings(self) -> set[str]:
        return spellings_of(self.text)

    def lines(self, operator: Operator) -> list[int]:
        """The ids of the services that it names. They may be anyone's."""
        return lines_found(self.text, [operator])
