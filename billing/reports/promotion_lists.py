"""The lists that go with promotions, alike in the admin and the portal."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from django import forms
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.http import StreamingHttpResponse

from billing.models import Invoice, InvoiceLine
from billing.reports.promotions import NUMBERS_HEADER, from_source, numbers_behind
from billing.rules.charges import LINE
from pricing.rules.kinds import Kind
from promotions.models import Promotion
from promotions.rules.clawback import Standing
from wholesale.models import Operator
from wholesale.tables.export import csv_chunks
from wholesale.values.periods import DAY
from wholesale.web.downloads import csv_response
from wholesale.web.form_fields import DayField

_LINES_HEADER = ("service", "order", "standing", "connected", "ceased", "last_early_day")


@dataclass
class Bulk:
    """One promotion's credit, or its clawback, on one invoice, with any corrections to it."""

    line: InvoiceLine  # the first of them
    count: int
    net: Decimal


def promotion_lines() -> QuerySet[InvoiceLine]:
    ours = Q(source__startswith="promotion:") | Q(source__startswith="clawback:")
    # A book's own one-off may be of the kind discount too.
    named = Promotion.objects.filter(provider=OuterRef("invoice__provider"), code=OuterRef("item"))
    ours |= Q(Exists(named), source=LINE, kind=Kind.DISCOUNT)
    return InvoiceLine.objects.filter(ours).select_related("invoice")


def source_of(line: InvoiceLine) -> str:
    """Of one of those. A discount is kept among its line's own charges, and not under this."""
    return Promotion(code=line.item).source if line.source == LINE else line.source


def promotions_known_to(operator: Operator) -> QuerySet[Promotion]:
    """One that has not started may not have been announced, unless it is on their invoices.

    One that names other operators is never known.
    """
    provider = operator.provider
    billed = promotion_lines().filter(invoice__in=Invoice.objects.visible_to(operator))
    started = provider.promotions.open_to([operator]).filter(start__lte=provider.today())
    return provider.promotions.filter(Q(pk__in=started) | Q(code__in=billed.values("item")))


def lines_of(promotion: Promotion) -> QuerySet[InvoiceLine]:
    """The latest first."""
    lines = promotion_lines().filter(
        from_source(promotion.source) | Q(source=promotion.clawback_source),
        invoice__provider=promotion.provider_id,
    )
    return lines.order_by("-invoice__month", "pk")


def in_bulk(lines: Iterable[InvoiceLine]) -> list[Bulk]:
    found: dict[tuple[int, str], Bulk] = {}
    for line in lines:
        bulk = found.setdefault((line.invoice_id, source_of(line)), Bulk(line, 0, Decimal(0)))
        bulk.count += line.count
        bulk.net += line.net
    return list(found.values())


def numbers_response(invoice: Invoice, source: str) -> StreamingHttpResponse:
    name = f"{invoice.number or 'draft'}-{source.replace(':', '-')}"
    return csv_response(f"{name}.csv", csv_chunks(NUMBERS_HEADER, numbers_behind(invoice, source)))


class WatchedLine(NamedTuple):
    service: str
    order: str
    standing: str
    connected: date
    ceased: date | None
    last_early_day: date


def watched_lines(standing: Standing) -> Iterator[WatchedLine]:
    """Those that left early, and then those that still could."""
    window = timedelta(days=standing.rule.days) - DAY
    for words, has_left in ("Left early", True), ("Could still leave", False):
        lines = standing.leavers if has_left else standing.inside
        for other in standing.taken_over:
            lines = lines + other.paid_for(other.leavers if has_left else other.inside)
        for line in sorted(lines, key=lambda line: (line.effective, line.order)):
            is_gained = any(line.passed_to == other.payer for other in standing.taken_over)
            gained_by = line.novation if is_gained else None
            is_gone = bool(line.novation) and not is_gained
            # A line that is still inside its days may have a cease that is yet to be seen.
            is_told = has_left and not line.is_ceased_by_another and not is_gone
            yield WatchedLine(
                gained_by.service if gained_by else line.service_reference,
                gained_by.reference if gained_by else line.order_reference,
                words + (", taken over" if is_gained else ", no longer yours to pay" * is_gone),
                line.effective,
                line.ceased if is_told else None,
                line.effective + window,
            )


def watched_response(
    promotion: Promotion, operator: Operator, standing: Standing, *, on: date
) -> StreamingHttpResponse:
    name = f"early-leavers-{promotion.code}-{operator.code}-{on}"
    return csv_response(f"{name}.csv", csv_chunks(_LINES_HEADER, watched_lines(standing)))


class DayForm(forms.Form):
    """The day as of which a standing is wanted."""

    on = DayField(label="As of", required=False)

    def day(self, otherwise: date) -> date:
        return (self.is_valid() and self.cleaned_data["on"]) or otherwise
