"""An invoice as tax law asks for it: each row with its quantity, unit price and rate of tax."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal

from billing.invoicing.documents.line_numbers import billed_number
from billing.invoicing.documents.summary import SummaryRow, heading_of, summarise
from billing.invoicing.documents.wording import short_rate
from billing.invoicing.draft_bill import summary_lines
from billing.invoicing.tax_invoice import rate_of_line
from billing.models import Invoice, InvoiceLine
from billing.rules.lots import Basis, Lot, lumped, merge_lots, multiplied_out
from billing.rules.tax import Rate
from pricing.rules.kinds import Kind
from wholesale.values.money import ZERO, plain_price
from wholesale.values.periods import Period

# Beyond this, the part periods of a kind are summed in one row.
MOST_PART_PERIODS = 30

_REMARKS = {
    Basis.WHOLE: "",
    Basis.PART: "{charges:,} part period{s}",
    Basis.VARIOUS: "sum of {charges:,} charge{s}",
    Basis.ROUNDING: "rounding of each charge to the cent",
}


@dataclass(frozen=True)
class PricedRow:
    summary: SummaryRow
    lot: Lot
    rate: Rate
    service: str = ""  # the line, where it credits the charge of just one

    @property
    def item(self) -> str:
        items = {line.item for line in self.summary.lines}
        return items.pop() if len(items) == 1 else ""

    @property
    def price(self) -> str:
        """`1,750.00`, `0.0002222`"""
        price = Decimal(plain_price(self.lot.price))
        return f"{price:,f}"

    @property
    def tax(self) -> str:
        return short_rate(self.rate)

    @property
    def remarks(self) -> list[str]:
        charges = self.lot.charges
        remark = _REMARKS[self.lot.basis].format(charges=charges, s="" if charges == 1 else "s")
        said = (
            f"line {self.service}" if self.service else "",
            remark,
            f"corrects {self.summary.corrects}" if self.summary.corrects else "",
        )
        return [one for one in said if one]


@dataclass(frozen=True)
class PricedSection:
    heading: str
    rows: list[PricedRow]

    @property
    def net(self) -> Decimal:
        return sum((row.lot.net for row in self.rows), ZERO)


def itemise(invoice: Invoice) -> list[PricedSection]:
    """New charges by kind, with part periods after whole ones; then the corrections."""
    lines = _lines_with_lots(invoice)
    services = _credited_services(invoice, lines)
    found: dict[tuple[bool, Kind], list[PricedRow]] = defaultdict(list)
    for rate, taxed in _by_rate(invoice, lines).items():
        for section in summarise(taxed):
            found[section.corrections, section.kind] += (
                PricedRow(row, lot, rate, services.get(row.line, ""))
                for row in section.rows
                for lot in multiplied_out(_lots_of(row, corrections=section.corrections))
            )
    return [
        PricedSection(heading_of(kind, corrections=corrections), list(_parts_last(rows)))
        for corrections in (False, True)
        for kind in Kind
        if (rows := found[corrections, kind])
    ]


def _lines_with_lots(invoice: Invoice) -> list[InvoiceLine]:
    """Version 0.1.0 stored none, so they are worked out from the charges."""

    def key(line: InvoiceLine) -> tuple[object, ...]:
        return line.source, line.kind, line.item, line.description, line.corrects_id

    lines = list(invoice.lines.prefetch_related("corrects"))
    if bare := [line for line in lines if not line.lots]:
        fresh = {key(line): line.lots for line in summary_lines(invoice)}
        for line in bare:
            days = Period.through(line.first_day or invoice.month, line.last_day or invoice.month)
            line.lots = fresh.get(key(line)) or [Lot.lump(line.count, line.net, days).stored()]
    return lines


def _by_rate(invoice: Invoice, lines: Sequence[InvoiceLine]) -> dict[Rate, list[InvoiceLine]]:
    rates, found = dict[object, Rate](), defaultdict(list)
    for line in lines:
        # A correction's rate takes queries to find, and a year of them has thousands of lines.
        like = line.source, line.kind, line.corrects_id, line.is_outside_tax
        if like not in rates:
            rates[like] = rate_of_line(line, invoice)
        found[rates[like]].append(line)
    return found


def _lots_of(row: SummaryRow, *, corrections: bool) -> list[Lot]:
    lots = [Lot.read(lot) for line in row.lines for lot in line.lots or ()]
    # A quantity of different items would mean nothing.
    if len({line.item or line.description for line in row.lines}) > 1:
        return [lumped(lots)]
    return merge_lots(lots, corrections=corrections)


def _credited_services(invoice: Invoice, lines: Sequence[InvoiceLine]) -> dict[int | None, str]:
    """By the id of each stored line that is one credit."""
    single = {
        (line.source, line.item, line.description, line.corrects_id): line.pk
        for line in lines
        if line.kind == Kind.MANUAL and line.corrects_id and line.count == 1
    }
    if not single:
        return {}
    credits = invoice.charges.filter(
        kind=Kind.MANUAL, corrects_invoice__isnull=False, service__isnull=False
    )
    rows = credits.annotate(number=billed_number(invoice)).values_list(
        "source", "item", "description", "corrects_invoice", "number"
    )
    return {single[row[:4]]: row[4] or "" for row in rows if row[:4] in single}


def _parts_last(rows: list[PricedRow]) -> Iterator[PricedRow]:
    yield from (row for row in rows if row.lot.basis is not Basis.PART)
    by_rate = defaultdict(list)
    for row in rows:
        if row.lot.basis is Basis.PART:
            by_rate[row.rate].append(row)
    for rate, parts in by_rate.items():
        if len(parts) <= MOST_PART_PERIODS:
            yield from parts
            continue
        lines = [line for row in parts for line in row.summary.lines]
        summary = replace(parts[0].summary, description="Part periods, in the CSV", lines=lines)
        yield PricedRow(summary, lumped([row.lot for row in parts]), rate)
