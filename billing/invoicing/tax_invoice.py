"""Working out an invoice's tax and totals from its summary lines."""

from collections import defaultdict
from copy import copy
from datetime import date
from decimal import Decimal

from django.db.models import QuerySet, Sum

from billing.invoicing.copies import issues_from, latest_issue, taxed_on
from billing.mechanisms.manual.mechanism import LATE
from billing.models import Invoice, InvoiceLine, TaxLine, TaxRefund
from billing.rules.tax import Rate, Tax, Taxable, Treatment, work_out_tax
from pricing.rules.declarations import TAX_TERM
from pricing.rules.kinds import Kind
from wholesale.models import Operator
from wholesale.models.base import in_force_on
from wholesale.values.money import ZERO, round_money
from wholesale.values.problems import Refused

OUTSIDE_TAX = Rate(Treatment.OUTSIDE, Decimal(0))
# A larger discount is no refund of the invoice that had the smaller one, so its tax has no cap.
UNCAPPED_KINDS = (Kind.INTEREST, Kind.DISCOUNT, Kind.REBATE, Kind.COMPENSATION)
# What the cap can add to the tax, for each invoice that is corrected, through rounding alone.
ROUNDING = Decimal("0.02")


def rate_for(operator: Operator, day: date) -> Rate:
    treatment = Treatment(str(TAX_TERM.value(operator.dated_terms().on(TAX_TERM.name, day))))
    if treatment is not Treatment.STANDARD:
        return Rate(treatment, Decimal(0))
    provider = operator.provider
    if (rate := provider.tax_rates.filter(in_force_on(day)).first()) is None:
        raise Refused(
            f"{provider} has no {provider.tax_name} rate for {day}. Add one in the admin."
        )
    return Rate(treatment, rate.percent)


def own_rate(invoice: Invoice) -> Rate:
    return Rate(Treatment(invoice.tax_treatment), invoice.tax_percent)


def rate_of_line(line: InvoiceLine, invoice: Invoice) -> Rate:
    """A correction is taxed as what it corrects then stood, which a reissue may have changed."""
    if _is_outside(line, invoice):
        return OUTSIDE_TAX
    if not line.corrects:
        return own_rate(invoice)
    first, *copies = issues_from(line.corrects)
    if copies and (sequence := taxed_on(invoice).sequence):
        copies = [one for one in copies if one.sequence and one.sequence < sequence]
    return own_rate([first, *copies][-1])


def _is_outside(line: InvoiceLine, invoice: Invoice) -> bool:
    """A credit of interest is too, except where version 0.1.0 has issued one with tax."""
    if line.is_outside_tax or line.kind == Kind.INTEREST:
        return True
    if line.source != LATE:
        return False
    return not invoice.is_issued or invoice.tax_lines.filter(treatment=Treatment.OUTSIDE).exists()


def _rate_now(invoice: Invoice) -> Rate:
    return own_rate(latest_issue(invoice))


def tax_invoice(invoice: Invoice, *, on: date) -> None:
    """Replace a draft's tax lines, and set its totals. The caller saves it."""
    tax = _tax_on(invoice, on)
    invoice.tax_lines.all().delete()
    invoice.tax_refunds.all().delete()
    TaxLine.objects.bulk_create(
        TaxLine(invoice=invoice, treatment=rate.treatment, percent=rate.percent, net=net, tax=due)
        for rate, net, due in tax.totals
    )
    TaxRefund.objects.bulk_create(
        TaxRefund(invoice=invoice, against_id=earlier, amount=amount)
        for earlier, amount in tax.given_back.items()
    )
    invoice.net = sum((total.net for total in tax.totals), ZERO)
    invoice.tax = sum((total.tax for total in tax.totals), ZERO)
    invoice.total = invoice.net + invoice.tax


def total_if_issued(invoice: Invoice, *, on: date) -> Decimal:
    """A draft's own total has the tax of the day on which it was drafted."""
    return sum((net + tax for _, net, tax in _tax_on(copy(invoice), on).totals), ZERO)


def _tax_on(invoice: Invoice, day: date) -> Tax:
    invoice.tax_treatment, invoice.tax_percent = rate_for(invoice.operator, day)
    lines = list(invoice.lines.select_related("corrects"))
    taxables, corrections = [], defaultdict[Invoice, Decimal](Decimal)
    for line in lines:
        is_taxed = line.source != LATE and not line.is_outside_tax
        if line.corrects and line.kind not in UNCAPPED_KINDS and is_taxed:
            corrections[line.corrects] += line.net
        else:
            taxables.append(Taxable(rate_of_line(line, invoice), line.net))
    untaxed = {}
    for earlier, net in corrections.items():
        # More than an invoice's own charges goes back where a credit has passed to a later charge.
        # That much is the later one's tax, so the cap on the earlier invoice does not hold it.
        left = _charged(earlier) + _corrected(earlier)
        untaxed[earlier.pk] = min(max(net, ZERO), max(-left, ZERO), _went_back_untaxed(earlier))
        own = max(left + net, ZERO) - max(left, ZERO) + untaxed[earlier.pk]
        rate = _rate_now(earlier)
        taxables += [Taxable(rate, own, earlier.pk), Taxable(rate, net - own)]
    refundable = {earlier.pk: _refundable(earlier) for earlier in corrections}
    return work_out_tax(taxables, refundable=refundable, untaxed=untaxed)


def _refundable(invoice: Invoice) -> Decimal:
    """The tax on its own charges, less what has gone back.

    Its bottom line would not do: that is net of its rebates and of the refunds that it made itself.
    """
    given = invoice.tax_given_back.filter(invoice__sequence__isnull=False)
    gone = given.aggregate(total=Sum("amount", default=ZERO))["total"]
    return max(round_money(_rate_now(invoice).on(_charged(invoice))) - gone, ZERO)


def _charged(invoice: Invoice) -> Decimal:
    own = invoice.lines.filter(corrects=None, is_outside_tax=False).exclude(kind=Kind.INTEREST)
    return own.aggregate(total=Sum("debits", default=ZERO))["total"]


def _corrections_of(invoice: Invoice) -> QuerySet[InvoiceLine]:
    later = InvoiceLine.objects.filter(corrects=invoice, invoice__sequence__isnull=False)
    return later.filter(is_outside_tax=False).exclude(kind__in=UNCAPPED_KINDS).exclude(source=LATE)


def _corrected(invoice: Invoice) -> Decimal:
    return _corrections_of(invoice).aggregate(net=Sum("net", default=ZERO))["net"]


def _went_back_untaxed(invoice: Invoice) -> Decimal:
    """Version 0.1.0 could give a charge back twice, and the second time with no tax."""
    rate = own_rate(invoice)
    taxed = TaxLine.objects.filter(
        invoice__in=_corrections_of(invoice).values("invoice"), treatment=rate.treatment
    )
    gaps = [line.tax - rate.on(line.net) for line in taxed if line.percent == rate.percent]
    withheld = sum((gap for gap in gaps if abs(gap) > ROUNDING), ZERO)
    return round_money(withheld * 100 / rate.percent) if withheld > 0 else ZERO
