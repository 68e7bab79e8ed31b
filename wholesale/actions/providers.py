"""Changing a provider's details, rates of tax and interest, and invoice series."""

from wholesale.actions.party_details import check_details
from wholesale.facts.audit import Author
from wholesale.facts.changes import changing
from wholesale.models import InterestRate, InvoiceSeries, Provider, TaxRate
from wholesale.models.base import overlapping
from wholesale.values.problems import Problem, Refused


def save_provider(provider: Provider, *, author: Author) -> None:
    with changing(provider) as marks:
        was = Provider.objects.values_list("country", "holiday_region").get(pk=provider.pk)
        check_details(provider)
        author.save(provider)
        # These choose the public holidays, and some charges count working days.
        if was != (provider.country, provider.holiday_region):
            marks.everything()
            marks.book()


def save_rate(rate: TaxRate | InterestRate, *, author: Author) -> None:
    """Nothing is rated again: an invoice takes its rate when it is issued."""
    with changing(rate.provider):
        others = type(rate).objects.filter(provider=rate.provider).exclude(pk=rate.pk)
        if other := others.filter(overlapping(rate.period)).first():
            raise Refused(f"It overlaps the rate of {other}. Change that one's days first.")
        author.save(rate)


def delete_rate(rate: TaxRate | InterestRate, *, author: Author) -> None:
    with changing(rate.provider):
        author.delete(rate)


def save_series(series: InvoiceSeries, *, author: Author) -> None:
    with changing(series.provider):
        # Issuing takes the same lock, so no number can go out between the check and the save.
        was = InvoiceSeries.objects.select_for_update().get(pk=series.pk)
        in_use = series.provider.invoices.filter(sequence__isnull=False).exists()
        if in_use and was.first_number != series.first_number:
            cause = "invoices have been issued, and their numbers must run on without a gap"
            raise Refused([Problem(cause, column="first_number")])
        author.save(series)
