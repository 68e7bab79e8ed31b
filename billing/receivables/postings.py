"""What invoices, entries and month ends post, in all the detail that the journal can show."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from itertools import chain
from typing import NamedTuple

from django.db.models import Q

from billing.invoicing.tax_invoice import rate_of_line
from billing.models import ClosedPosting, Entry, Invoice, InvoiceLine, TaxLine
from billing.receivables.closed_months import ClosedMonths
from billing.receivables.portions import Listed, Portions
from billing.receivables.revenue import revenue, within_the_accounts
from billing.rules.tax import Treatment
from pricing.rules.kinds import Kind
from wholesale.values.money import plain_number
from wholesale.values.periods import DAY, EARLIEST, Period, month_of

RECEIVABLES, UNMATCHED, TRANSFERS = "receivables", "unmatched-receipts", "transfers"
DEFERRED, ACCRUED = "deferred-revenue", "accrued-revenue"
OTHER_SIDE = {
    Entry.Type.PAYMENT.value: "bank",
    Entry.Type.REFUND.value: "bank",
    Entry.Type.WRITE_OFF.value: "bad-debts",
    Entry.Type.OPENING_BALANCE.value: "opening-balances",
}


class JournalPosting(NamedTuple):
    day: date
    document: str
    operator_code: str
    purpose: str
    amount: Decimal  # a debit, or negative for a credit
    product_set: str = ""
    tax_code: str = ""
    of_entry: bool = False


def tax_code(treatment: str, percent: Decimal) -> str:
    is_rated = treatment == Treatment.STANDARD
    return f"{treatment}-{plain_number(percent)}" if is_rated else str(treatment)


def postings(closed: ClosedMonths, period: Period, portions: Portions) -> list[JournalPosting]:
    """By date: a closed month's as they were stored, and the rest as things now stand."""
    stored = ClosedPosting.objects.filter(
        closed_month__in=closed.within(period), day__gte=period.start, day__lt=period.end
    )
    found = list(map(JournalPosting._make, stored.values_list(*JournalPosting._fields)))
    if days := closed.open_part(period):
        found += _of_invoices(closed, days, portions)
        if days.start == closed.first_open_day:
            found += _not_yet_posted(closed)
        found += entry_postings(closed, days)
    return sorted((one for one in found if one.amount), key=lambda one: one.day)


def _not_yet_posted(closed: ClosedMonths) -> list[JournalPosting]:
    """What entries now put in closed months, less what was stored, on the first open day."""
    stored = ClosedPosting.objects.filter(closed_month__in=closed.months.values(), of_entry=True)
    sums: dict[tuple[str, str, str], Decimal] = defaultdict(Decimal)
    for one in entry_postings(closed, Period(EARLIEST, closed.first_open_day)):
        sums[one.document, one.operator_code, one.purpose] += one.amount
    for document, operator, purpose, amount in stored.values_list(*JournalPosting._fields[1:5]):
        sums[document, operator, purpose] -= amount
    day = closed.first_open_day
    return [JournalPosting(day, *key, rest, of_entry=True) for key, rest in sums.items() if rest]


def entry_postings(closed: ClosedMonths, period: Period) -> Iterator[JournalPosting]:
    days = period.start, period.last_day
    entries = closed.provider.entries.filter(Q(day__range=days) | Q(assigned_on__range=days))
    each = map(_of_entry, entries.select_related("operator", "reverses").order_by("pk"))
    return (one for one in chain.from_iterable(each) if period.includes(one.day))


def _of_entry(entry: Entry) -> Iterator[JournalPosting]:
    def post(day: date, document: str, *sides: tuple[str, str]) -> Iterator[JournalPosting]:
        for side, amount in zip(sides, (entry.amount, -entry.amount), strict=True):
            yield JournalPosting(day, document, *side, amount, of_entry=True)

    code = entry.operator.code if entry.operator else ""
    if entry.is_transfer:
        yield from post(entry.day, f"transfer {entry.pk}", (code, RECEIVABLES), (code, TRANSFERS))
        return
    # A receipt stays where it was first posted. Saying whose it is moves it on from there.
    document, first = f"{entry.type} {entry.pk}", "" if entry.assigned_on else code
    own, other = RECEIVABLES if first else UNMATCHED, OTHER_SIDE[(entry.reverses or entry).type]
    yield from post(entry.day, document, (first, own), (first, other))
    if entry.assigned_on:
        sides = (code, RECEIVABLES), ("", UNMATCHED)
        yield from post(entry.assigned_on, f"transfer of {document}", *sides)


def _of_invoices(
    closed: ClosedMonths, period: Period, portions: Portions
) -> Iterator[JournalPosting]:
    chosen = closed.invoices_posted_in(period)
    invoices = list(chosen.select_related("operator"))
    lines, taxes = defaultdict(list), defaultdict(list)
    for line in InvoiceLine.objects.filter(invoice__in=chosen).select_related("corrects"):
        lines[line.invoice_id].append(line)
    for tax in TaxLine.objects.filter(invoice__in=chosen):
        taxes[tax.invoice_id].append((tax_code(tax.treatment, tax.percent), tax.tax))
    # An invoice's lines say all but the sets, and what its credits give back.
    carried = (
        portions.of(invoices)
        if portions.by_set
        else portions.credits_of(one for one in invoices if any(map(_is_credit, lines[one.pk])))
    )
    for invoice in invoices:
        own = lines[invoice.pk]
        codes = _tax_codes(invoice, own, [code for code, _ in taxes[invoice.pk]])
        nets: dict[tuple[str, str, str], Decimal] = defaultdict(Decimal)
        for listed, kind, product_set, _, amount in carried.get(invoice.pk, ()):
            nets[kind, product_set, codes[listed]] += amount
        for line in () if portions.by_set else own:
            if not _is_credit(line):
                nets[line.kind, "", codes[_listed(line)]] += line.net

        head = invoice.posted_on, invoice.number, invoice.operator.code  # type: ignore[attr-defined]
        yield JournalPosting(*head, RECEIVABLES, invoice.total)
        for (kind, product_set, code), net in sorted(nets.items()):
            yield JournalPosting(*head, f"revenue-{kind}", -net, product_set, code)
        for code, amount in taxes[invoice.pk]:
            yield JournalPosting(*head, "tax", -amount, tax_code=code)


def _is_credit(line: InvoiceLine) -> bool:
    return line.kind == Kind.MANUAL and line.corrects_id is not None


def _listed(line: InvoiceLine) -> Listed:
    return Listed(line.source, line.kind, line.item, line.corrects_id)


def _tax_codes(
    invoice: Invoice, lines: Iterable[InvoiceLine], charged: Sequence[str]
) -> dict[Listed, str]:
    if len(charged) == 1:
        return dict.fromkeys(map(_listed, lines), charged[0])
    return {_listed(line): tax_code(*rate_of_line(line, invoice)) for line in lines}


def month_end_postings(
    closed: ClosedMonths, period: Period, portions: Portions
) -> Iterator[JournalPosting]:
    """What is deferred and accrued on each month's last day, and its reversal on the next day."""
    operators = {one.pk: one for one in closed.provider.operators.all()}
    ends = Period(period.start - DAY, within_the_accounts(closed, period).end)
    for month, streams in sorted(revenue(closed, ends, [*operators.values()], portions).items()):
        last_day = month_of(month).last_day
        status = "" if month in closed.months else " (provisional)"
        rows = sorted(streams.items())
        for day, sign, doing in (last_day, 1, ""), (last_day + DAY, -1, "reversal of "):
            for name, purpose, side in ("deferred", DEFERRED, -1), ("accrued", ACCRUED, 1):
                document = f"{doing}{name} {month:%Y-%m}{status}"
                for (operator, kind, product_set), figures in rows if period.includes(day) else ():
                    head = day, document, operators[operator].code
                    amount = sign * side * getattr(figures, name)
                    yield JournalPosting(*head, purpose, amount, product_set)
                    yield JournalPosting(*head, f"revenue-{kind}", -amount, product_set)
